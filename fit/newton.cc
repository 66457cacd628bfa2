#include "fit/newton.h"

#include <algorithm>

#include "fit/findings.h"
#include "fit/line_search.h"
#include "fit/newton_check.h"
#include "fit/outgrow.h"
#include "fit/working_set.h"
#include "model/job.h"

namespace walkman::fit {
namespace {

using solver::Vector;

constexpr uint32_t kMaxStepsBack = 24;  // In a row. They shorten a step by 1e-300 if need be.
constexpr uint32_t kMaxIdleSweeps = 12;
constexpr double kShorter = 0.9;     // A step must shrink by this to count as progress.
constexpr double kClearFall = 1e-9;  // Or the objective fall by this much of its first value.

// A step leaves an error of about its own square. A certifying sweep costs only some bytes, and
// missing one costs a sweep, so this many times the root of the tolerance is near enough.
constexpr double kNearEnough = 30;

// Single precision costs a step nothing while no column is nearer than this to earlier ones, as a
// fraction of its own curvature.
constexpr double kWellApart = 1e-4;

// The power method gains least where the two largest variances are close. Once it has taken this
// many sweeps, and again whenever they have doubled, conjugate gradients find Newton's step
// instead.
constexpr uint32_t kPowerSweeps = 24;
constexpr double kLeastPowerGain = 1e-3;  // Of a sweep, as far as two steps' ratio is believed.

// Once a working set has stepped back, its steps are damped, and less so as they shrink.
constexpr double kDamping = 0.25;
constexpr double kDampingByError = 5;

// Where to go from a tour's x, and how far that x is from the answer.
struct Bearing {
  double error = 1;
  bool bound = false;
  double step = 0;  // In units that stay much the same from sweep to sweep.
  TourQuestion next;
  bool frees = false;  // Whether the next question has freed a coefficient for a working set.
};

// Inner sweeps go on until the step is small enough for the rest's gradient to mean much: at first
// only roughly, and once nothing was left to free, until a certificate is near.
void PlanWorkingSet(const ClosedTour& tour, const Setting& setting, const Certificate& certificate,
                    Landing landing, const std::vector<solver::Index>& loose, Bearing& bearing) {
  constexpr double kRoughlySolved = 0.3;
  const v1::Newton& asked = tour.question.newton;
  const Vector& x = tour.question.x;
  const auto& penalty = dynamic_cast<const solver::Penalty&>(setting.regularizer);
  bearing.frees =
      std::ranges::any_of(loose, [&](solver::Index j) { return certificate.whole_step[j] != 0; });
  const double error = certificate.ErrorOf(landing.x - x, x);
  const bool near =
      !bearing.frees &&
      (setting.quadratic || error <= kNearEnough * std::sqrt(model::Tolerance(setting.job)));
  v1::Newton& next = bearing.next.newton =
      AskWorkingSet(landing, x, tour.sums.Of(Total::kGradient, x.size()), tour.pooled.diagonal,
                    penalty, near && tour.question.certify ? loose : std::vector<solver::Index>());
  next.set_settled(asked.inner() ? asked.settled() : !bearing.frees);
  next.set_inner(bearing.frees || !(near || (!next.settled() && error <= kRoughlySolved)));
  bearing.bound = bearing.bound && !asked.inner();
  if (asked.inner()) bearing.error = Unbounded(bearing.error, setting);
  bearing.next.certify = near;
  // The floor that floats need would keep the last steps from parting columns that are close.
  next.set_rough(!near && !setting.quadratic && !asked.settled());
  if (asked.damping() > 0 && !near) next.set_damping(std::min(kDamping, kDampingByError * error));
  bearing.next.x = std::move(landing.x);
}

Bearing JudgeConvex(const ClosedTour& tour, const Setting& setting,
                    const Certificate& certificate) {
  const Vector& x = tour.question.x;
  Bearing bearing{.step = HUGE_VAL, .next = {.x = x}};
  // Exact sums may yet give a step where rough ones have not.
  if (!certificate.error || !certificate.whole_step.allFinite()) return bearing;
  bearing.step = certificate.step;
  const auto& penalty = dynamic_cast<const solver::Penalty&>(setting.regularizer);
  const Packing packing = setting.method.PackingFor(tour.question.newton);
  const Vector gradient = tour.sums.Of(Total::kGradient, x.size());
  Landing landing = Land(x, certificate.whole_step, gradient, tour.pooled, packing);
  const bool near = *certificate.error <= kNearEnough * std::sqrt(model::Tolerance(setting.job));
  const std::vector<solver::Index> zeros =
      LooseZeros(landing.x - x, gradient, tour.pooled, packing, penalty);
  const bool loose = !zeros.empty();
  bearing.error = loose ? Unbounded(*certificate.error, setting) : *certificate.error;
  bearing.bound = !loose;
  if (setting.method.working_set()) {
    PlanWorkingSet(tour, setting, certificate, std::move(landing), zeros, bearing);
    return bearing;
  }
  // Zeros that alone stand in the way of a certificate get their cross-products.
  const bool keep_all = setting.quadratic || (loose && bearing.error > *certificate.error);
  bearing.next.newton = AskAt(landing, x, gradient, penalty, keep_all);
  bearing.next.x = std::move(landing.x);
  bearing.next.refresh = !setting.quadratic;
  bearing.next.certify = near || setting.quadratic;
  bearing.next.newton.set_rough(!bearing.next.certify && !setting.method.sparse() &&
                                tour.LeastPivot() > kWellApart);
  return bearing;
}

Bearing JudgeConcave(const ClosedTour& tour, const Setting& setting) {
  const Vector& x = tour.question.x;
  const Vector ones = Vector::Ones(x.size());
  const Vector pull = (-tour.sums.Of(Total::kGradient, x.size())).cwiseMax(0);
  Bearing bearing{.next = {.x = x}};
  if (!pull.isZero(0)) bearing.next.x = pull.stableNormalized();
  bearing.step = RelativeSize(bearing.next.x - x, x, ones, 0);
  const double last = tour.question.movement;
  const double ratio = last > 0 ? std::min(bearing.step / last, 1 - kLeastPowerGain) : 0.5;
  bearing.error = std::min(1.0, bearing.step / (1 - ratio));
  bearing.next.movement = bearing.step;
  bearing.next.certify = ratio * bearing.error <= kNearEnough * model::Tolerance(setting.job);
  return bearing;
}

// Replaces the power method's estimate and step by what a check has found.
void TakeCheck(const CheckResult& result, const Setting& setting, Bearing& bearing) {
  bearing.bound = result.bound;
  bearing.error = result.bound ? result.error : Unbounded(result.error, setting);
  if (result.next.size() == 0 || result.next.isZero(0)) return;
  bearing.next.x = result.next.stableNormalized();
  bearing.next.movement = 0;
  bearing.next.certify = true;
}

// Counts sweeps without progress, and says when to give up.
bool IsStuck(double step, double objective, Steering& steering) {
  const bool fell =
      objective < steering.best_objective() - kClearFall * std::abs(steering.start_objective());
  steering.set_best_objective(std::min(steering.best_objective(), objective));
  if (step < (steering.best_step() == 0 ? HUGE_VAL : kShorter * steering.best_step())) {
    steering.set_best_step(std::max(step, std::numeric_limits<double>::min()));
    steering.set_idle_tours(0);
  } else if (!fell) {
    steering.set_idle_tours(steering.idle_tours() + 1);
  }
  return steering.idle_tours() > kMaxIdleSweeps;
}

}  // namespace

std::optional<Decision> StepBack(const TourQuestion& question, const Sums& sums,
                                 const Setting& setting, const History& history) {
  const Steering& steering = question.steering;
  const bool overflow = sums.Of(Peak::kOverflow) > 0;
  const bool exact = setting.quadratic && !setting.method.concave_loss() && !setting.quasi_newton;
  if (steering.beta() == 0 || (exact && !overflow)) {
    return std::nullopt;
  }
  const double objective =
      overflow ? HUGE_VAL : sums.Of(Total::kLoss) + setting.regularizer.Value(question.x);
  const double start = steering.start_objective();
  if (history.stride.size() == 0) {
    // After a fault, nobody may know the way by which x came.
    const Vector first = StartingPoint(setting.job, setting.plan, setting.regularizer);
    if (!Overshot(objective, start, {}, start) || first == question.x) return std::nullopt;
    TourQuestion again = StartOver(setting.plan, steering, first);
    again.steering.set_best_objective(start);
    again.steering.clear_best_step();
    return again;
  }
  if (!Overshot(objective, steering.objective(), question.newton, start)) return std::nullopt;
  if (question.newton.steps_back() >= kMaxStepsBack) {
    return EndAs(v1::STALLED, "no step lowers the objective, as its rounding is too coarse");
  }
  TourQuestion back{.steering = steering, .newton = question.newton};
  back.newton.clear_rough();  // In case that misled the step.
  if (setting.method.working_set()) back.newton.set_damping(kDamping);
  back.steering.set_tours(steering.tours() + 1);
  const double fraction = Shorten(overflow ? 0 : sums.Of(Peak::kEscapeCost), back.newton);
  // Between two points of NN-PCA's sphere there is none.
  back.x = history.origin + (setting.method.concave_loss() ? 0 : fraction) * history.stride;
  return back;
}

void CountTour(double objective, Steering& steering) {
  if (steering.beta() == 0) {
    // Newton's stiffness is the curvature itself.
    steering.set_beta(1);
    steering.set_flatness(1);
    steering.set_start_objective(objective);
    steering.set_best_objective(objective);
  }
  steering.set_tours(steering.tours() + 1);
  steering.set_objective(objective);
}

Decision AcceptTour(const ClosedTour& tour, const Setting& setting, Steering steering,
                    bool out_of_hops) {
  steering.add_held_out(tour.sums.Of(Total::kHeldOutDeviance));
  if (steering.held_out_size() == setting.task.l1_size())
    return Converge(tour, setting, steering, out_of_hops);
  if (out_of_hops) return Conclude(v1::MAX_HOPS, tour, setting, steering);
  // The next l1 has another objective, so its first tour has none to be compared with.
  steering.clear_best_step();
  steering.clear_patience();
  steering.clear_jumps();
  return TourQuestion{.steering = std::move(steering), .x = tour.question.x, .reset = true};
}

Decision StepOn(const ClosedTour& tour, const Setting& setting, bool out_of_hops) {
  const TourQuestion& question = tour.question;
  const double tolerance = model::Tolerance(setting.job);
  const Certificate certificate = Certify(tour, setting);
  Steering steering = question.steering;
  if (!std::isfinite(certificate.objective)) return BackOff(steering, setting, {});
  CountTour(certificate.objective, steering);

  const bool concave = setting.method.concave_loss();
  Bearing bearing = concave ? JudgeConcave(tour, setting) : JudgeConvex(tour, setting, certificate);
  steering.set_optimality(std::min(bearing.error, 1.0));
  // Each working set is a problem of its own, with steps of its own size.
  if (bearing.frees && certificate.objective <= steering.best_objective())
    steering.clear_best_step();
  const bool checks = concave && tolerance > 0 &&
                      ((question.certify && bearing.error <= tolerance) ||
                       steering.tours() >= std::max(steering.patience(), kPowerSweeps));
  if (checks) {
    std::variant<v1::Check, CheckResult> progress = AdvanceNewtonCheck(tour, setting, certificate);
    if (auto* check = std::get_if<v1::Check>(&progress)) {
      if (!out_of_hops) return std::move(*check);
    } else {
      TakeCheck(std::get<CheckResult>(progress), setting, bearing);
      steering.set_optimality(std::min(bearing.error, 1.0));
      steering.set_patience(bearing.bound ? 0 : 2 * std::min(steering.tours(), 1u << 30));
    }
  }

  if (tolerance > 0 && question.certify && bearing.bound && bearing.error <= tolerance) {
    return AcceptTour(tour, setting, std::move(steering), out_of_hops);
  }
  if ((checks || !concave) && IsStuck(bearing.step, certificate.objective, steering) &&
      tolerance > 0) {
    return Conclude(v1::STALLED, tour, setting, steering);
  }
  if (out_of_hops) return Conclude(v1::MAX_HOPS, tour, setting, steering);
  if (setting.method.working_set() && IsCrowded(bearing.next.x))
    return OutgrowWorkingSet(bearing.next.x, steering, setting);
  bearing.next.steering = std::move(steering);
  bearing.next.certify = bearing.next.certify && tolerance > 0;
  return std::move(bearing.next);
}

}  // namespace walkman::fit
