#include "fit/score_bins.h"

#include <algorithm>

#include "model/families/family.h"
#include "model/limits.h"
#include "model/vectors.h"

namespace walkman::fit {
namespace {

// A bin is this fraction of its distance from the centre wide, or of kFinestReach if that is more.
// Normal predictors then leave the AUC in doubt by at most 0.0005.
constexpr double kBinsPerFold = 160;
constexpr double kFinestReach = 1e-3;
constexpr double kEdgeShift = 0.3137;  // Off the centre, where rounding would part tied rows.

}  // namespace

v1::ScoreBins Encoded(const std::map<int, ClassWeights>& bins) {
  v1::ScoreBins scores;
  int last = 0;
  for (const auto& [bin, weights] : bins) {
    scores.add_steps(bin - std::exchange(last, bin));
    scores.mutable_weights()->Add(weights.begin(), weights.end());
  }
  const auto is_whole = [](double weight) {
    return weight < 1e15 && std::abs(weight - std::round(weight)) <= 1e-10 * weight;
  };
  if (!std::ranges::all_of(scores.weights(), is_whole)) return scores;
  for (const double weight : scores.weights()) scores.add_counts(std::llround(weight));
  scores.clear_weights();
  return scores;
}

bool WantsScores(const Setting& setting) {
  const v1::Task& task = setting.task;
  const bool preliminary =
      task.fold() != 0 || task.folds() != 0 || task.l1(0) == model::kMaxMagnitude;
  return setting.studies && !preliminary && setting.plan.rays().empty() && !setting.job.plain() &&
         setting.job.loss().empty() &&
         model::FamilyOf(setting.job).traits().target == model::Family::Target::kClasses;
}

ScoreScale::ScoreScale(const v1::Plan& plan, const solver::Vector& x) {
  if (plan.recipe().intercept()) centre_ = plan.base() + model::Layout(plan).Unwhitened(x)[0];
}

double ScoreScale::ScoreOf(double predictor) const {
  const double score = kBinsPerFold * std::asinh((predictor - centre_) / kFinestReach) + kEdgeShift;
  return std::isnan(score) ? 0 : std::clamp<double>(score, -kLastBin, kLastBin);
}

double ScoreScale::PredictorOf(double score) const {
  return centre_ + kFinestReach * std::sinh((score - kEdgeShift) / kBinsPerFold);
}

v1::ScoreBins MeasureScores(const v1::Plan& plan, const model::Problem& problem,
                            const solver::Vector& x, double intercept) {
  v1::ScoreBins withheld;
  withheld.set_withheld(true);
  if (problem.withholds_scores) return withheld;
  std::vector<ClassWeights> all(2 * kLastBin + 1);
  VisitScores(plan, problem, x, intercept, [&](double score, const ClassWeights& weights) {
    ClassWeights& bin = all[static_cast<int>(std::floor(score)) + kLastBin];
    bin = {bin[0] + weights[0], bin[1] + weights[1]};
  });
  std::map<int, ClassWeights> bins;
  for (int k = 0; k < std::ssize(all); ++k) {
    if (all[k] != ClassWeights{}) bins.emplace_hint(bins.end(), k - kLastBin, all[k]);
  }
  return Encoded(bins);
}

bool IsSound(const v1::ScoreBins& scores) {
  int64_t bin = 0;
  return std::max(scores.counts_size(), scores.weights_size()) == 2 * scores.steps_size() &&
         (scores.counts().empty() || scores.weights().empty()) &&
         std::ranges::all_of(scores.steps(),
                             [&](int step) { return std::abs(bin += step) <= kLastBin; }) &&
         std::ranges::all_of(scores.weights(),
                             [](double weight) { return weight >= 0 && std::isfinite(weight); });
}

std::map<int, ClassWeights> BinsIn(const v1::ScoreBins& scores) {
  std::map<int, ClassWeights> bins;
  if (!IsSound(scores)) return bins;
  const auto at = [&](int k) {
    return scores.counts().empty() ? scores.weights(k) : static_cast<double>(scores.counts(k));
  };
  for (int k = 0, bin = 0; k < scores.steps_size(); ++k) {
    bins.emplace_hint(bins.end(), bin += scores.steps(k), ClassWeights{at(2 * k), at(2 * k + 1)});
  }
  return bins;
}

void MergeScores(const v1::ScoreBins& part, v1::ScoreBins& whole) {
  if (part.withheld() || whole.withheld() || !IsSound(part)) {
    whole.Clear();
    whole.set_withheld(true);
    return;
  }
  if (part.steps().empty()) return;
  std::map<int, ClassWeights> bins = BinsIn(whole);
  for (const auto& [bin, weights] : BinsIn(part)) {
    ClassWeights& sum = bins[bin];
    sum = {sum[0] + weights[0], sum[1] + weights[1]};
  }
  whole = Encoded(bins);
}

}  // namespace walkman::fit
