#include "fit/certificate.h"

#include <algorithm>
#include <limits>

#include "fit/conditioning.h"
#include "model/job.h"
#include "model/terms/layout.h"
#include "solver/shared_step.h"

namespace walkman::fit {
namespace {

using solver::Vector;

// The root of the objective is the size of a residual. An x of less than this much of that explains
// next to nothing, so its error is measured against the residual and not against itself.
constexpr double kNegligibleEffect = 0.01;

constexpr double kRoundedStride = 1e-11;  // Relative to x. A shorter one says nothing of curvature.

// The rounding of a gradient's entry, relative to the size of a residual. What the predictors lose
// in rounding is left out, since next to none of that lies along a flat direction.
constexpr double kGradientRounding = 8 * std::numeric_limits<double>::epsilon();

// A factorisation needs this much added to the diagonal, and is not helped by more than that.
constexpr double kLeastFloor = 1e-14;
constexpr double kMostFloor = 1e-10;
constexpr double kRoughFloor =
    1e-5;  // Wide data have copies of columns, which need this in floats.

constexpr double kLongestMove = 0.25;  // A row's curvature then changes by at most e^0.25.

// A column that is zero in every row may have any unit. One whose rows are all frail gets a unit so
// small that any slope in it is an error.
Vector CurvatureScales(const ClosedTour& tour) {
  constexpr double kNone = 1e-290;
  constexpr double kAllFrail = 1e-30;
  const auto whole = tour.pooled.diagonal.array();
  const auto firm = tour.firm.diagonal.array();
  return (whole > kNone).select((firm > kNone).select(firm, (kAllFrail * whole).max(kNone)), 1);
}

// A row far out on the loss's flat side adds to its column's spread, but not to its curvature.
Vector SpreadsOf(const Setting& setting) {
  if (!setting.LevelsOut() || setting.plan.deviations().empty()) return {};
  const model::Layout layout(setting.plan);
  Vector spreads = Vector::Ones(layout.size());
  for (int term = 0; term < layout.terms(); ++term) {
    if (layout.Slot(term) < 0) continue;
    spreads[layout.Slot(term)] = setting.plan.deviations(term) / layout.Scale(term);
  }
  return spreads;
}

double ErrorInSpreads(const Vector& change, const Vector& x, const Vector& spreads) {
  return spreads.size() == 0 ? 0 : RelativeSize(change, x, spreads, kNegligibleEffect);
}

// The step to the minimum of the quadratic model with this curvature, whose diagonal is near
// `scales`.
Vector StepUnder(solver::Metric curvature, const Vector& scales, double floor,
                 const ClosedTour& tour, const Setting& setting) {
  const Vector lift = (scales - curvature.diagonal).cwiseMax(0) + floor * scales;
  curvature = curvature.Plus(solver::Metric::Diagonal(lift + setting.method.ConcavityMargin()));
  const Vector& x = tour.question.x;
  const Vector gradient = tour.sums.Of(Total::kGradient, x.size());
  return solver::SharedStep(setting.regularizer, std::move(curvature), x).Solve(-gradient) - x;
}

// The error of the coefficients as users see them. Whitening makes every direction look alike,
// where a coefficient may move far more along one; and frail rows may be all that holds one in
// place.
double ShownError(const ClosedTour& tour, const Setting& setting, const Certificate& sofar) {
  const model::Layout layout(setting.plan);
  const Vector x = layout.Unwhitened(tour.question.x);
  const Vector step = layout.Unwhitened(sofar.prox_step);
  const Vector scales = setting.plan.whitening().empty()
                            ? tour.firm.diagonal
                            : Unwhitened(tour.firm.full, setting.plan).diagonal().eval();
  const Vector units = scales.cwiseAbs().cwiseSqrt();
  const double error = RelativeSize(step, x, units, LeastSize(sofar.objective));
  return std::max(error, ErrorInSpreads(layout.Unwhitened(sofar.whole_step), x, sofar.spreads));
}

}  // namespace

double ClosedTour::LeastPivot() const {
  if (!least_pivot) least_pivot = solver::LeastPivot(pooled.full);
  return *least_pivot;
}

double LeastSize(double objective) { return kNegligibleEffect * std::sqrt(std::abs(objective)); }

double RelativeSize(const Vector& change, const Vector& x, const Vector& units, double least_size) {
  if (!change.allFinite()) return HUGE_VAL;
  const double moved = change.cwiseProduct(units).lpNorm<Eigen::Infinity>();
  if (moved == 0) return 0;
  return moved / std::max({x.cwiseProduct(units).lpNorm<Eigen::Infinity>(), least_size, moved});
}

double Certificate::ErrorOf(const Vector& change, const Vector& x) const {
  return std::min(
      1.0, std::max(RelativeSize(change, x, units, size), ErrorInSpreads(change, x, spreads)));
}

double Unbounded(double error, const Setting& setting) {
  return std::max(error, 10 * model::Tolerance(setting.job));
}

double FrailError(const ClosedTour& tour, const Setting& setting, double decrement) {
  const double move = decrement * std::sqrt(tour.sums.Of(Peak::kFrailty));
  return std::min(1.0, model::Tolerance(setting.job) * move / kLongestMove);
}

Certificate Certify(const ClosedTour& tour, const Setting& setting) {
  const Method& method = setting.method;
  const Vector& x = tour.question.x;
  const double loss = tour.sums.Of(Total::kLoss);
  const Vector gradient = tour.sums.Of(Total::kGradient, method.size());
  Certificate certificate;
  certificate.objective = loss + setting.regularizer.Value(x);

  Vector scales = CurvatureScales(tour);
  // The sites' bounds may add up to far more than NN-PCA's curvature along x, which is known.
  if (method.concave_loss() && loss < 0) scales.setConstant(-2 * loss);
  const Vector& units = certificate.units = scales.cwiseSqrt();
  certificate.spreads = SpreadsOf(setting);
  certificate.size =
      std::max(x.cwiseProduct(units).lpNorm<Eigen::Infinity>(), LeastSize(certificate.objective));
  certificate.rounding = kGradientRounding * std::sqrt(2 * std::abs(loss));

  // The floor leaves unexplained a gradient of its own size times the step. For a step within the
  // tolerance, that must be no more than rounding.
  const double allowed = certificate.rounding / (model::Tolerance(setting.job) * certificate.size);
  const double floor = method.working_set() && tour.question.newton.rough() ? kRoughFloor
                       : model::IsUnpenalized(setting.job) || !(allowed > kLeastFloor)
                           ? kLeastFloor
                           : std::min(allowed, kMostFloor);
  const Vector& step = certificate.prox_step = StepUnder(
      method.full() ? tour.firm : solver::Metric::Diagonal(scales), scales, floor, tour, setting);
  certificate.step = step.cwiseProduct(units).norm();
  certificate.relative_step = RelativeSize(step, x, units, certificate.size);
  if (tour.stride.size() > 0 && RelativeSize(tour.stride, x, units, 0) > kRoundedStride) {
    certificate.secant =
        std::abs(tour.sums.Of(Total::kSecant)) / tour.stride.cwiseProduct(units).squaredNorm();
  }
  if (!method.full() || method.concave_penalty() || !step.allFinite()) return certificate;

  certificate.whole_step =
      tour.sums.Has(Total::kFrailCurvature)
          ? StepUnder(tour.pooled, tour.pooled.diagonal.cwiseMax(scales), floor, tour, setting)
          : step;
  const double decrement = std::sqrt(std::abs(step.dot(tour.firm.Times(step))));
  certificate.error = std::max(certificate.relative_step, FrailError(tour, setting, decrement));
  const double parting = 2 * tour.sums.Of(Peak::kReach) * step.norm();
  certificate.error = std::max(
      *certificate.error, std::min(1.0, model::Tolerance(setting.job) * parting / kLongestMove));
  if ((gradient.array().abs() > certificate.rounding * units.array()).any()) {
    certificate.error = std::max(*certificate.error, ShownError(tour, setting, certificate));
  }
  return certificate;
}

}  // namespace walkman::fit
