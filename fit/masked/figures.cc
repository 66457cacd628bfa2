#include "fit/masked/figures.h"

#include <bit>
#include <set>

#include "fit/inquiries/inquiry.h"
#include "fit/measure.h"
#include "fit/path.h"
#include "fit/score_bins.h"
#include "fit/working_set.h"
#include "model/families/family.h"
#include "model/result/overdispersion.h"

namespace walkman::fit {
namespace {

using masks::Kind;

// With no default, so that a new total does not compile until it has a kind.
std::optional<Kind> KindOf(Total total) {
  switch (total) {
    case Total::kLoss:
      return masks::kLosses;
    case Total::kGradient:
    case Total::kProduct:
      return masks::kGradients;
    case Total::kCurvature:
    case Total::kInterceptCurvature:
    case Total::kInformation:
      return masks::kCurvatures;
    case Total::kFrailCurvature:
      return masks::kFrailCurvatures;
    case Total::kHelped:
    case Total::kHarmed:
    case Total::kNullDeviance:
    case Total::kLikelihoodConstant:
    case Total::kHeldOutDeviance:
    case Total::kHeldOutWeight:
    case Total::kMeat:
    case Total::kClusters:
    case Total::kInquiry:
    case Total::kMoments:
    case Total::kOverflows:
      return masks::kSummaries;
    case Total::kWeightedLag:  // Only a walk has these.
    case Total::kMeanLag:
    case Total::kMultipliers:
    case Total::kCopyDrift:
    case Total::kMultiplierDrift:
    case Total::kSecant:
      break;
  }
  return std::nullopt;
}

int PowerAbove(double size) { return std::isnormal(size) ? std::ilogb(size) + 1 : 0; }

// The places of a lower triangle that the plan does not make zero. Which of them a site's rows fill
// would say which levels it has together.
std::vector<int64_t> PatternOf(const v1::Plan& plan) {
  const model::Layout layout(plan);
  const int64_t size = layout.size();
  std::vector<int> effects(
      size, -1);  // Of each entry whose column is zero where its effect's others are not.
  if (plan.sparse_levels()) {
    for (const model::Effect& effect : model::EffectsOf(plan.recipe())) {
      for (int term = effect.first; term < effect.first + effect.count; ++term) {
        if (layout.Slot(term) >= 0 && layout.Centre(term) == 0)
          effects[layout.Slot(term)] = effect.first;
      }
    }
  }
  std::vector<int64_t> run_ends(size + 1, size);
  for (int64_t j = size - 1; j-- > 0;)
    run_ends[j] = effects[j] == effects[j + 1] ? run_ends[j + 1] : j + 1;
  std::vector<int64_t> places;
  for (int64_t j = 0; j < size; ++j) {
    places.push_back(j + j * size);
    for (int64_t i = j + 1; i < size;) {
      if (effects[j] >= 0 && effects[i] == effects[j]) {
        i = run_ends[i];
      } else {
        places.push_back(i++ + j * size);
      }
    }
  }
  return places;
}

// Keeps track of which parts of the sums have been through the lanes.
class Passage {
 public:
  Passage(Sums& sums, masks::Lanes& lanes) : sums_(sums), lanes_(lanes) {}

  void Numbers(Total total, int64_t size, bool gaps = false) {
    model::Numbers& numbers = sums_.totals[total];
    const std::optional<Kind> kind = KindOf(total);
    if (!kind || !(numbers.empty() || numbers.size() == size)) return;
    numbers.Resize(static_cast<int>(size), 0);
    lanes_.Reals(*kind, {numbers.mutable_data(), static_cast<size_t>(size)}, gaps);
    totals_.insert(total);
    // Some totals mean something by being there.
    if (model::View(numbers).isZero(0)) numbers.Clear();
  }

  // One that may be infinite, as a likelihood can.
  void Scalar(Total total) {
    const double value = lanes_.Real(masks::kSummaries, sums_.Of(total));
    model::Store(solver::Vector::Constant(1, value), sums_.totals[total]);
    totals_.insert(total);
  }

  void Gram(Total total, const Setting& setting, const v1::Newton& question) {
    if (!setting.method.sparse())
      return Numbers(total, setting.method.PackingFor(question).PackedSize());
    solver::SparseLower whole{PatternOf(setting.plan), {}};
    const size_t count = whole.places.size();
    whole.values.resize(count);
    whole.Add(sums_.matrices[total]);
    if (whole.places.size() != count) return;
    lanes_.Reals(KindOf(total).value_or(masks::kCurvatures), whole.values, false);
    totals_.insert(total);
    solver::SparseLower& kept = sums_.matrices[total] = {};
    for (size_t k = 0; k < count; ++k) {
      if (whole.values[k] == 0) continue;
      kept.places.push_back(whole.places[k]);
      kept.values.push_back(whole.values[k]);
    }
    if (kept.places.empty()) sums_.matrices.erase(total);
  }

  // The sum of the sites' largest values is no less than the largest, which is all that a bound
  // needs.
  void Bound(Peak peak) {
    lanes_.Reals(masks::kPeaks, {&sums_.peaks[peak], 1}, false);
    peaks_.insert(peak);
  }

  void PooledFit(const Setting& setting) {
    const SiteFits own = UnpackFits(sums_.fits);
    const v1::SiteFit fit = own.empty() ? v1::SiteFit() : own[0];
    SiteFits pooled;
    v1::SiteFit& total = *pooled.Add();
    total.set_weight(lanes_.Real(masks::kSummaries, fit.weight()));
    total.set_deviance(lanes_.Real(masks::kSummaries, fit.deviance()));
    total.set_residual(lanes_.Real(masks::kSummaries, fit.residual()));
    total.set_baseline(lanes_.Real(masks::kSummaries, fit.baseline()));
    if (setting.diagnostics && model::ChecksOverdispersion(setting.job))
      total.set_pearson(lanes_.Real(masks::kSummaries, fit.pearson()));
    sums_.fits = PackFits(std::move(pooled));
  }

  // Every bin has a lane: for a count of rows, or else for a weight to 48 bits of the whole.
  void Scores(const Setting& setting) {
    const v1::Plan& plan = setting.plan;
    if (plan.withholds_scores()) return sums_.scores.set_withheld(true);
    const bool counts = setting.job.weights().empty() && !plan.recipe().labels().empty();
    const int bits = counts ? static_cast<int>(std::bit_width(plan.rows())) : 49;
    const double unit = counts ? 1 : std::ldexp(1, PowerAbove(plan.weight()) - 48);
    const std::map<int, ClassWeights> own = BinsIn(sums_.scores);
    std::map<int, ClassWeights> all;
    for (int bin = -kLastBin; bin <= kLastBin; ++bin) {
      const auto found = own.find(bin);
      ClassWeights weights = found != own.end() ? found->second : ClassWeights{};
      for (double& weight : weights)
        weight = unit * static_cast<double>(lanes_.Count(std::llround(weight / unit), bits));
      if (weights != ClassWeights{}) all.emplace_hint(all.end(), bin, weights);
    }
    sums_.scores = Encoded(all);
    scored_ = true;
  }

  absl::Status Finish() const {
    // A new member of Sums does not compile until it is named here. A site's own rows and place in
    // `fits`, and its `checkpoint`, never leave; the `survey` has lanes of its own.
    const auto& [totals, matrices, peaks, fits, scores, survey, checkpoint] = sums_;
    bool whole = scored_ || scores.steps().empty() || scores.withheld();
    for (const auto& [total, numbers] : totals)
      whole = whole && (totals_.contains(total) || model::View(numbers).isZero(0));
    for (const auto& [total, matrix] : matrices) whole = whole && totals_.contains(total);
    for (const auto& [peak, value] : peaks)
      whole = whole && (peaks_.contains(peak) || value == 0 || peak == Peak::kOverflow);
    return whole ? absl::OkStatus() : absl::InternalError("some of its sums have no masked form");
  }

 private:
  Sums& sums_;
  masks::Lanes& lanes_;
  std::set<Total> totals_;
  std::set<Peak> peaks_;
  bool scored_ = false;
};

void PassSummary(const Setting& setting, Passage& passage) {
  passage.PooledFit(setting);
  passage.Scalar(Total::kNullDeviance);
  passage.Scalar(Total::kLikelihoodConstant);
  if (setting.task.fold() != 0) {
    passage.Scalar(Total::kHeldOutDeviance);
    passage.Scalar(Total::kHeldOutWeight);
  }
  if (WantsScores(setting)) passage.Scores(setting);
  if (!setting.method.full() || !model::IsUnpenalized(setting.job)) return;
  if (model::FamilyOf(setting.job).traits().unit_information)
    passage.Gram(Total::kInformation, setting, {});
  if (!model::IsRobust(setting.job)) return;
  passage.Numbers(Total::kClusters, 1);
  passage.Gram(Total::kMeat, setting, {});
}

}  // namespace

masks::Windows WindowsFor(const v1::Job& job, const v1::Plan& plan) {
  constexpr int kSpare = 12;  // Bits, above a number's likely size.
  const model::Family& family = model::FamilyOf(job);
  const v1::Moments& target = plan.target();
  // In bits: the size of a residual, of a row's curvature, and of a cell.
  int residual = 0;
  int bend = 0;
  if (family.loss().quadratic()) {
    residual = PowerAbove(
        std::hypot(std::sqrt(target.squares() / plan.weight()), target.mean() - plan.base()));
  } else if (family.traits().known_dispersion) {
    residual = bend = std::max(0, PowerAbove(target.mean()));
  }
  const int cell = plan.scales().empty() ? kSpare / 2 : 0;
  const int loss = family.loss().quadratic() ? 2 * residual : residual + kSpare / 2;
  const int rows = PowerAbove(std::max(plan.weight(), static_cast<double>(plan.rows())));
  masks::Windows windows;
  windows[masks::kLosses] = {loss + kSpare};
  windows[masks::kGradients] = {residual + cell + kSpare};
  windows[masks::kCurvatures] = {bend + 2 * cell + kSpare};
  windows[masks::kFrailCurvatures] = {.top = bend + 2 * cell, .digits = 0};
  windows[masks::kPeaks] = {.top = 62, .digits = 0};
  windows[masks::kSummaries] = {std::max(loss, 0) + rows + 3 * kSpare, 3, 48};
  return windows;
}

masks::Windows WindowsFor(const v1::Job& job, const v1::Plan& plan, const v1::Check& check) {
  masks::Windows windows = WindowsFor(job, plan);
  if (check.direction().empty()) return windows;
  windows[masks::kGradients].top =
      windows[masks::kCurvatures].top + PowerAbove(model::View(check.direction()).lpNorm<1>());
  return windows;
}

absl::Status VisitFigures(const TourQuestion& question, const Setting& setting, Sums& sums,
                          masks::Lanes& lanes) {
  Passage passage(sums, lanes);
  const int size = setting.method.size();
  if (const v1::Check& check = question.check; check.ByteSizeLong() > 0) {
    passage.Numbers(Total::kHelped, check.rays_size());
    passage.Numbers(Total::kHarmed, check.rays_size());
    passage.Numbers(Total::kProduct, check.direction_size());
    return passage.Finish();
  }
  passage.Numbers(Total::kLoss, 1);
  passage.Numbers(Total::kGradient, GradientSize(size, question.newton));
  if (setting.method.may_separate()) {
    for (const Peak peak : {Peak::kEscapeGain, Peak::kEscapeCost, Peak::kMisclassified})
      passage.Bound(peak);
  }
  const bool partial = model::FamilyOf(setting.job).has_events();
  if (partial && question.certify) passage.Bound(Peak::kReach);
  if (partial || (question.refresh && !setting.method.concave_loss())) {
    passage.Gram(Total::kCurvature, setting, question.newton);
    if (SumsInterceptCurvature(setting)) passage.Numbers(Total::kInterceptCurvature, size);
    if (!partial && question.certify && setting.LevelsOut()) {
      passage.Gram(Total::kFrailCurvature, setting, question.newton);
      passage.Bound(Peak::kFrailty);
    }
  }
  if (question.certify) PassSummary(setting, passage);
  return passage.Finish();
}

absl::Status VisitFigures(const FoldPaths& folds, const Setting& setting, Sums& sums,
                          masks::Lanes& lanes) {
  Passage passage(sums, lanes);
  for (const auto& [total, count] : PathShape(folds, setting.method.size())) {
    // A point at which a site overflows is a gap in these three.
    passage.Numbers(
        total, count,
        total == Total::kLoss || total == Total::kGradient || total == Total::kCurvature);
  }
  return passage.Finish();
}

absl::Status VisitFigures(const Inquiry& inquiry, const v1::Plan& plan, const v1::Job& job,
                          Sums& sums, masks::Lanes& lanes) {
  Passage passage(sums, lanes);
  passage.Numbers(Total::kInquiry, CountTotals(inquiry, plan, job), inquiry.has_tabulation());
  return passage.Finish();
}

}  // namespace walkman::fit
