#include "fit/sparse_rank.h"

#include <map>

#include "fit/limits.h"
#include "model/limits.h"
#include "model/survey/plan.h"
#include "solver/sparse_cholesky.h"

namespace walkman::fit {
namespace {

using solver::Index;
using solver::Vector;

// All are relative to the diagonal. The lift keeps pivots above zero, and a dependent column's is
// the lift times the squared length of the combination that explains it.
constexpr double kRankLift = 1e-13;
constexpr double kSuspectPivot = 1e-4;
constexpr double kNoCurvatureLeft = 1e-14;
constexpr double kLittleCurvature = 1e-9;
constexpr double kNoEntry = 1e-5;

// Flat directions, reduced until each has its own last entry. Those are the columns that earlier
// ones explain.
class Echelon {
 public:
  void Add(const Vector& direction) {
    std::map<Index, double> entries;
    for (Index j = 0; j < direction.size(); ++j) {
      if (std::abs(direction[j]) > kNoEntry) entries[j] = direction[j];
    }
    while (!entries.empty() && by_last_.contains(entries.rbegin()->first)) {
      const std::map<Index, double>& other = by_last_[entries.rbegin()->first];
      const double factor = entries.rbegin()->second / other.rbegin()->second;
      for (const auto& [j, value] : other) {
        if (std::abs(entries[j] -= factor * value) <= kNoEntry * std::abs(factor * value))
          entries.erase(j);
      }
    }
    if (entries.empty()) return;
    const Index last = entries.rbegin()->first;
    by_last_[last] = std::move(entries);
  }

  std::vector<Index> Lasts() const {
    std::vector<Index> lasts;
    lasts.reserve(by_last_.size());
    for (const auto& [last, entries] : by_last_) lasts.push_back(last);
    return lasts;
  }

 private:
  std::map<Index, std::map<Index, double>> by_last_;
};

// 1 for each entry of x whose column has numbers in it, and not only levels.
Vector NumberColumns(const v1::Plan& plan) {
  const model::Layout layout(plan);
  Vector numbers = Vector::Ones(layout.size());
  if (layout.intercept()) numbers[0] = 0;
  if (plan.recipe().width() > 0) return numbers;
  for (const model::Effect& effect : model::EffectsOf(plan.recipe())) {
    if (std::ranges::any_of(effect.parts, &model::Effect::Part::numbers)) continue;
    for (int term = effect.first; term < effect.first + effect.count; ++term) {
      if (layout.Slot(term) >= 0) numbers[layout.Slot(term)] = 0;
    }
  }
  return numbers;
}

}  // namespace

std::optional<Replan> SetAsideSparse(const ClosedTour& tour, const Setting& setting) {
  constexpr char kNearNote[] =
      "some columns are nearly collinear, and under the sparse metric their standard errors may "
      "have as few as two digits";
  const Vector& diagonal = tour.pooled.diagonal;
  const Vector scales = (diagonal.array() > 0).select(diagonal.array().rsqrt(), 1);
  const Vector numbers = (diagonal.array() > 0).select(NumberColumns(setting.plan), 0);
  Echelon echelon;
  Entanglement entanglement(setting.plan);
  bool near = false;
  bool in_doubt =
      false;  // Levels are dependent exactly or not at all, but numbers may only seem so.
  solver::SparseCholesky(tour.pooled, kRankLift)
      .VisitFlatDirections(kSuspectPivot, [&](const Vector& direction, double curvature) {
        near = near || (curvature > kNoCurvatureLeft && curvature < kLittleCurvature);
        if (curvature > kNoCurvatureLeft) return;
        in_doubt = in_doubt || direction.cwiseProduct(numbers).lpNorm<Eigen::Infinity>() > kNoEntry;
        echelon.Add(direction);
        if (!setting.plan.rays().empty()) entanglement.Add(direction.cwiseProduct(scales));
      });
  Replan replan{setting.plan, {}};
  if ((near || in_doubt) && diagonal.size() <= model::kMaxFullMetricSize &&
      model::MayTakeMetric(setting.job, v1::Job::FULL)) {
    replan.plan.set_metric(v1::Job::FULL);
  } else if (const std::vector<Index> aliased = echelon.Lasts(); !aliased.empty()) {
    entanglement.MarkUnbounded(replan.plan);
    model::AliasCollinear(aliased, replan.plan);
  } else if (near && std::ranges::count(replan.plan.notes(), kNearNote) == 0) {
    replan.plan.add_notes(kNearNote);
  } else {
    return std::nullopt;
  }
  return replan;
}

}  // namespace walkman::fit
