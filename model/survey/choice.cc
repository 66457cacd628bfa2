#include "model/survey/choice.h"

#include <cmath>

#include "model/families/family.h"
#include "model/limits.h"
#include "model/terms/layout.h"

namespace walkman::model {
namespace {

using v1::Job;

// Seconds for each: a multiply-add in a dense cross-product, a dense factorisation, a sparse one, a
// dense pass over the rows and a sparse one; a number sent over a hop; and a hop.
constexpr double kGramSeconds = 5e-11;
constexpr double kFactorSeconds = 1e-10;
constexpr double kSparseFactorSeconds = 6e-10;
constexpr double kPassSeconds = 3e-10;
constexpr double kEntrySeconds = 2e-9;
constexpr double kNumberSeconds = 4e-8;
constexpr double kHopSeconds = 1e-3;

// The sweeps that each method is likely to take.
constexpr double kNewtonSweeps = 6;
constexpr double kWorkingSetSweeps = 20;
constexpr double kSparseLightSweeps = 120;
constexpr double kDenseLightSweeps = 300;  // Dense columns are seldom as independent.
constexpr double kLikelyInPlay = 300;

// What a token has room for: sparse entries, and the numbers of all folds' curvature.
constexpr double kMostEntries = 3 * kMaxFactorEntries;
constexpr int kMostMaskedEntries = 8'000'000;
constexpr double kMostFoldNumbers = 16e6;

// Below this any metric is quick, and the full one is the surest.
constexpr int kSmallModel = 200;

// Of all sites' rows, under a plan.
class Costs {
 public:
  Costs(const v1::Survey& survey, const Job& job, const v1::Plan& plan)
      : size_(WalkSize(plan)),
        rows_(static_cast<double>(plan.rows())),
        sites_(survey.sites()),
        quadratic_(FamilyOf(job).loss().quadratic() && job.loss().empty()),
        dense_(!survey.sparse() && !plan.sparse_levels()),
        factorizers_(TakesNewtonSteps(job, Job::FULL) ? 1 : sites_) {
    double width = plan.recipe().intercept() ? 1 : 0;
    std::vector<double> counts = {1};
    for (const Effect& effect : EffectsOf(plan.recipe())) {
      ++width;
      counts.push_back(effect.count);
      largest_ = std::max<double>(largest_, effect.count);
    }
    pass_ = 2 * (dense_ ? kPassSeconds * rows_ * size_
                        : kEntrySeconds * (survey.entries() + rows_ * width));
    const double pairs = (survey.entry_pairs() + rows_ * std::pow(dense_ ? size_ : width, 2)) / 2;
    gram_ = pairs * (dense_ ? kGramSeconds : kEntrySeconds);
    // An effect's own block is diagonal, and two effects have no more pairs than there are rows.
    // Masked sums have a place for every pair that could occur.
    const auto occurring = [&](double possible, double most) {
      return job.private_() ? possible : std::min(possible, most);
    };
    entries_ = plan.sparse_levels() ? size_ : occurring(size_ * size_ / 2, pairs + size_);
    for (size_t a = 0; plan.sparse_levels() && a < counts.size(); ++a) {
      for (size_t b = 0; b < a; ++b) entries_ += occurring(counts[a] * counts[b], rows_);
    }
  }

  double Of(Job::Metric metric) const {
    const double curvatures = quadratic_ ? 1 : kNewtonSweeps;
    const double in_play = std::min(size_, kLikelyInPlay);
    switch (metric) {
      case Job::FULL:
        return curvatures * (gram_ + Sweep(size_ * size_ / 2) +
                             factorizers_ * kFactorSeconds * std::pow(size_, 3) / 3);
      case Job::SPARSE:
        // Once the largest effect is eliminated, the rest may fill in.
        return curvatures * (gram_ + Sweep(2 * entries_) +
                             kSparseFactorSeconds * std::pow(size_ - largest_, 3) / 3);
      case Job::WORKING_SET:
        return kWorkingSetSweeps *
               (gram_ * std::pow(in_play / size_, 2) + Sweep(in_play * in_play / 2 + size_));
      default:
        return (dense_ ? kDenseLightSweeps : kSparseLightSweeps) * Sweep(2 * size_);
    }
  }

  double entries() const { return entries_; }

 private:
  double Sweep(double numbers) const {
    return pass_ + sites_ * (kHopSeconds + kNumberSeconds * numbers);
  }

  double size_;
  double rows_;
  double sites_;
  bool quadratic_;
  bool dense_;
  double factorizers_;  // On a walk, every site factorises.
  double largest_ = 0;  // Effect, in terms.
  double pass_;
  double gram_;
  double entries_;  // Of the curvature, that are not zero.
};

}  // namespace

bool WantsSparseLevels(const v1::Plan& plan) {
  constexpr int kTermsForEachEffect = 8;  // A stored entry costs several dense cells' time.
  const int size = WalkSize(plan);
  return plan.recipe().width() == 0 && size > kSmallModel &&
         size > kTermsForEachEffect * std::ssize(EffectsOf(plan.recipe()));
}

absl::StatusOr<Job::Metric> ChooseMetric(const v1::Survey& survey, const Job& job,
                                         const v1::Plan& plan, SharedAbilities shared) {
  if (job.plain()) return Job::IDENTITY;
  const int size = WalkSize(plan);
  const bool newton = job.update() == Job::NEWTON && !FamilyOf(job).traits().concave;
  const char* flag = job.metric() == Job::SPARSE        ? "--metric sparse"
                     : job.metric() == Job::WORKING_SET ? "--metric working-set"
                     : newton                           ? "--update newton"
                     : job.metric() == Job::FULL        ? "--metric full"
                                                        : FullMetricFlag(job);
  if (flag != nullptr && survey.diagonal_only()) {
    return BadInput(flag, " is refused by a site that runs with --diagonal-only");
  }
  const Costs costs(survey, job, plan);
  const bool sparse_fits = costs.entries() <= (job.private_() ? kMostMaskedEntries : kMostEntries);
  if (job.metric() == Job::SPARSE && job.private_() && !sparse_fits) {
    return BadInput("under --private, --metric sparse takes at most ", int64_t{kMostMaskedEntries},
                    " pairs of columns that could share a row");
  }
  if (job.metric() > Job::FULL) return job.metric();
  if (flag == nullptr && (!FamilyOf(job).has_target() || survey.diagonal_only()))
    return Job::DIAGONAL;

  // A walk's cost is hard to foresee, so where there must be one the size alone decides.
  const bool by_cost =
      shared.wide && size > kSmallModel &&
      (TakesNewtonSteps(job, Job::FULL) || TakesQuasiNewtonSteps(job, Job::DIAGONAL));
  const bool working_set = by_cost && MayTakeMetric(job, Job::WORKING_SET);
  const double folds = job.l1_auto() ? std::max(FoldCount(job), plan.folds_size()) : 0;
  const bool too_large = working_set && folds * size * size / 2 > kMostFoldNumbers;
  // Only cross-products give standard errors.
  const bool infers = IsUnpenalized(job) && job.loss().empty();
  std::vector<Job::Metric> choices;
  const int fullest = by_cost || flag != nullptr ? kMaxFullMetricSize : kEarlierFullMetricSize;
  if (size <= fullest && !too_large) choices.push_back(Job::FULL);
  if (by_cost && (plan.sparse_levels() || survey.sparse()) && sparse_fits)
    choices.push_back(Job::SPARSE);
  if (working_set) choices.push_back(Job::WORKING_SET);
  if (by_cost && flag == nullptr && !infers && !working_set) choices.push_back(Job::DIAGONAL);
  std::erase_if(choices, [&](Job::Metric metric) { return !MayTakeMetric(job, metric); });
  if (choices.empty() && flag != nullptr) {
    return BadInput(flag, " takes at most ", kMaxFullMetricSize,
                    " coefficients, and this model has ", size);
  }
  if (choices.empty()) return Job::DIAGONAL;
  return std::ranges::min(choices, {}, [&](Job::Metric metric) { return costs.Of(metric); });
}

}  // namespace walkman::model
