#include "fit/certificate.h"

#include <algorithm>

#include "solver/shared_step.h"

namespace walkman::fit {
namespace {

using solver::Vector;

// The root of the objective is the size of a residual. An x of less than this much of that explains
// next to nothing, so its error is measured against the residual and not against itself.
constexpr double kNegligibleEffect = 0.01;

constexpr double kRoundedStride = 1e-11;  // Relative to x. A shorter one says nothing of curvature.

// A stride runs off if it moves some row's predictor this far its own way, and none the other way
// by more than the slack times that. Without the full metric the other entries settle too slowly
// for the sharp slack, so after kPatientTours, by which a sound fit is nearly done, the loose one
// holds.
constexpr double kLeastEscape = 0.01;
constexpr double kSharpSlack = 1e-8;
constexpr double kLooseSlack = 1e-4;
constexpr uint32_t kPatientTours = 12;
constexpr double kCulpritShare = 0.2;  // Of the direction's largest entry.

}  // namespace

double LeastSize(double objective) { return kNegligibleEffect * std::sqrt(std::abs(objective)); }

double RelativeSize(const Vector& change, const Vector& x, const Vector& units, double least_size) {
  if (!change.allFinite()) return HUGE_VAL;
  const double moved = change.cwiseProduct(units).lpNorm<Eigen::Infinity>();
  if (moved == 0) return 0;
  return moved / std::max({x.cwiseProduct(units).lpNorm<Eigen::Infinity>(), least_size, moved});
}

Certificate Certify(const ClosedTour& tour, const Setting& setting) {
  const Method& method = setting.method;
  const Vector& x = tour.question.x;
  const double loss = tour.sums.Of(Total::kLoss);
  solver::Metric stiffness = tour.pooled.Plus(method.Floor(tour.pooled));
  // The sites' bounds may add up to far more than NN-PCA's curvature along x, which is known.
  if (method.concave_loss() && loss < 0) stiffness.diagonal.setConstant(-2 * loss);
  const Vector units = stiffness.diagonal.cwiseSqrt();
  const Vector gradient = tour.sums.Of(Total::kGradient, method.size());
  const Vector step = solver::SharedStep(setting.regularizer, stiffness, x).Solve(-gradient) - x;

  Certificate certificate;
  certificate.objective = loss + setting.regularizer.Value(x);
  certificate.step = step.cwiseProduct(units).norm();
  certificate.relative_step = RelativeSize(step, x, units, LeastSize(certificate.objective));
  if (tour.stride.size() > 0 && RelativeSize(tour.stride, x, units, 0) > kRoundedStride) {
    certificate.secant =
        std::abs(tour.sums.Of(Total::kSecant)) / tour.stride.cwiseProduct(units).squaredNorm();
  }
  return certificate;
}

std::vector<solver::Index> FindSeparation(const ClosedTour& tour, const Setting& setting) {
  if (!setting.method.may_separate() || tour.stride.size() == 0) return {};
  const auto& penalty = dynamic_cast<const solver::Penalty&>(setting.regularizer).options();
  const Steering& steering = tour.question.steering;
  Vector direction = tour.question.x;
  // Either x itself gets every row right, or it is running off in a direction that harms no row.
  const bool complete = penalty.l1 == 0 && tour.sums.Of(Peak::kMisclassified) == 0 &&
                        tour.sums.Of(Total::kLoss) < steering.start_objective();
  if (!complete) {
    const bool sharp = setting.method.full() || steering.tours() < kPatientTours;
    const double slack = sharp ? kSharpSlack : kLooseSlack;
    const double gain = tour.sums.Of(Peak::kEscapeGain);
    if (gain < kLeastEscape || tour.sums.Of(Peak::kEscapeCost) > slack * gain) return {};
    direction = tour.stride;
    const double lowest = (penalty.scales.array() > 0).select(direction, 0).minCoeff();
    if (penalty.non_negative && lowest < -slack * direction.norm()) return {};
  }
  const double largest = direction.lpNorm<Eigen::Infinity>();
  std::vector<solver::Index> slots;
  for (solver::Index j = 0; j < direction.size(); ++j) {
    if (std::abs(direction[j]) > kCulpritShare * largest) slots.push_back(j);
  }
  return slots;
}

}  // namespace walkman::fit
