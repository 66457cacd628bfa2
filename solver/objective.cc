#include "solver/objective.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <mutex>
#include <utility>

#include "solver/partial_likelihood.h"
#include "solver/random.h"

namespace walkman::solver {
namespace {

// Calls visit(k, terms) with the weighted loss of row first + k, whose entry of X·x is products[k].
template <typename Visit>
void VisitLosses(const Objective& objective, Index first, Index count, const double* products,
                 const Visit& visit) {
  constexpr Index kRun = 128;
  std::array<double, kRun> t, values, slopes, curvatures;
  for (Index top = 0; top < count; top += kRun) {
    const int run = static_cast<int>(std::min(kRun, count - top));
    for (int k = 0; k < run; ++k) t[k] = products[top + k] + objective.offsets[first + top + k];
    objective.loss->AtEach(run, t.data(), objective.targets.data() + first + top, values.data(),
                           slopes.data(), curvatures.data());
    for (int k = 0; k < run; ++k) {
      const double weight = objective.weights[first + top + k];
      visit(top + k, weight == 0 ? LossTerms{}
                                 : LossTerms{weight * values[k], weight * slopes[k],
                                             weight * curvatures[k]});
    }
  }
}

}  // namespace

double Objective::Evaluate(const Vector& x, Vector& gradient) const {
  if (partial != nullptr) {
    const PartialLikelihood::Point point = partial->At(Predictors(x));
    gradient = design.TransposeTimes(point.slopes());
    return point.value();
  }
  const auto slopes = [this](Index first, Index count, double* values) {
    double sum = 0;
    VisitLosses(*this, first, count, values, [&](Index k, const LossTerms& terms) {
      sum += terms.value;
      values[k] = terms.slope;
    });
    return sum;
  };
  return design.MapRows(x, slopes, gradient);
}

Vector Objective::RowCurvatures(const Vector& x) const {
  if (loss->quadratic()) return loss->At(0, 0).curvature * weights;
  Vector curvatures(design.rows());
  design.ScanRows(x, [&](Index first, Index count, const double* values) {
    VisitLosses(*this, first, count, values,
                [&](Index k, const LossTerms& terms) { curvatures[first + k] = terms.curvature; });
    return 0.0;
  });
  return curvatures;
}

Vector Objective::CurvatureBounds(const Vector& x) const {
  if (std::isfinite(loss->curvature_bound())) return loss->curvature_bound() * weights;
  return RowCurvatures(x).cwiseAbs();
}

double Objective::Lipschitz(const Vector& bounds, const Vector& scale, double accuracy) const {
  const auto weigh = [&](Index first, Index count, double* values) {
    Eigen::Map<Vector>(values, count).array() *= bounds.segment(first, count).array();
    return 0.0;
  };
  const Vector root = (scale.array() > 0).select(scale.array().rsqrt(), 0);
  Random random(1);
  Vector v(size());
  for (double& entry : v) entry = 0.5 + random.Normal();
  double estimate = 0;
  for (int round = 0; round < 1000 && !v.isZero(0); ++round) {
    design.MapRows(root.cwiseProduct(v.normalized()), weigh, v);
    v.array() *= root.array();
    const double previous = std::exchange(estimate, v.norm());
    if (!(estimate - previous > accuracy * estimate)) break;
  }
  return estimate;
}

Escape Objective::EscapeAlong(const Vector& direction) const {
  if (partial != nullptr) return partial->EscapeAlong(design.Times(direction));
  Escape escape;
  std::mutex mutex;
  design.ScanRows(direction, [&](Index first, Index count, const double* moves) {
    double gain = 0;
    double cost = 0;
    for (Index k = 0; k < count; ++k) {
      if (weights[first + k] == 0) continue;
      const int falling = loss->FallingDirection(targets[first + k]);
      gain = std::max(gain, moves[k] * falling);
      cost = std::max(cost, falling == 0 ? std::abs(moves[k]) : -moves[k] * falling);
    }
    const std::lock_guard lock(mutex);
    escape = {std::max(escape.gain, gain), std::max(escape.cost, cost)};
    return 0.0;
  });
  return escape;
}

}  // namespace walkman::solver
