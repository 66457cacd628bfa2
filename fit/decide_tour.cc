#include "fit/conditioning.h"
#include "fit/decide.h"
#include "fit/findings.h"
#include "fit/limits.h"
#include "fit/newton.h"
#include "fit/newton_check.h"
#include "fit/outgrow.h"
#include "fit/pilot.h"
#include "fit/quasi_newton.h"
#include "fit/separation.h"
#include "fit/working_set.h"
#include "model/job.h"
#include "model/limits.h"
#include "model/terms/layout.h"
#include "solver/sparse_cholesky.h"

namespace walkman::fit {
namespace {

using solver::Metric;
using solver::Vector;
using Verdict = Pilot::Verdict;

// Curvature relative to the diagonal that has all but vanished.
constexpr double kVanished = 1e-13;

Decision Adopt(Replan replan, Steering steering) {
  const int size = model::WalkSize(replan.plan);
  if (size < 1)
    return EndAs(v1::BAD_INPUT,
                 "every column is zero, or is the same in all rows that are compared");
  steering.set_replans(steering.replans() + 1);
  if (steering.beta() != 0) {
    return StartOver(std::move(replan.plan), std::move(steering), std::move(replan.x));
  }
  // The walk has not begun, and its start is zero in any units.
  steering.set_tours(0);
  return TourQuestion{std::move(replan.plan), std::move(steering), Vector::Zero(size)};
}

// An ending, or the check that would prove one; nothing if the objective may well have a minimum.
std::optional<Decision> LookForSeparation(const ClosedTour& tour, const Setting& setting,
                                          bool out_of_hops) {
  const std::optional<Vector> ray = setting.thorough ? ProvenRay(tour) : EvidentRay(tour, setting);
  if (ray) return FollowToLimit(*ray, tour.question.steering, setting, out_of_hops);
  if (!setting.thorough || !tour.question.check.rays().empty() || out_of_hops) return std::nullopt;
  v1::Check check;
  for (const Vector& suspect : SuspectRays(tour, setting)) {
    model::Store(suspect, *check.add_rays()->mutable_coefficients());
  }
  return check.rays().empty() ? std::nullopt : std::optional<Decision>(std::move(check));
}

WalkOrders OrderWalk(const ClosedTour& tour, const Setting& setting, Steering steering) {
  const Method& method = setting.method;
  const auto total = [&](Total name) { return tour.sums.Of(name, method.size()); };
  Vector lag = total(Total::kWeightedLag);
  if (tour.question.refresh) lag += method.Common(tour.pooled).Times(total(Total::kMeanLag));
  const Vector emphasis = method.Emphasis(setting.regularizer, tour.question.x, steering);
  if (emphasis.size() > 0) lag.array() *= emphasis.array();
  Vector sum = steering.beta() * lag - total(Total::kMultipliers);
  return {std::move(steering), std::move(sum),
          tour.question.refresh ? method.PackingFor().Pack(tour.pooled) : Vector()};
}

// Acts on the pilot's verdict, which has set the steering.
Decision Follow(Verdict verdict, Steering steering, const ClosedTour& tour, const Setting& setting,
                bool out_of_hops) {
  steering.set_tours(steering.tours() + 1);
  // Without a proof, curvature that was there at the start and has vanished is the sign of
  // separation.
  const bool suspect = !setting.thorough && verdict != Verdict::kWalk && setting.method.full() &&
                       setting.method.may_separate() && model::IsUnpenalized(setting.job) &&
                       !solver::DependentColumns(tour.pooled.full, kVanished).empty();
  if (verdict == Verdict::kStalled || suspect) {
    return Conclude(v1::STALLED, tour, setting, steering);
  }
  if (verdict == Verdict::kOptimal) {
    if (!tour.question.certify) {
      return TourQuestion{.steering = steering, .x = tour.question.x, .certify = true};
    }
    Pilot::AdvancePath(tour.sums.Of(Total::kHeldOutDeviance), steering);
    if (steering.held_out_size() == setting.task.l1_size()) {
      return Converge(tour, setting, steering, out_of_hops);
    }
  }
  if (out_of_hops) return Conclude(v1::MAX_HOPS, tour, setting, steering);
  return OrderWalk(tour, setting, std::move(steering));
}

// Judges x by an estimate of its error and, before that can end the task, by a bound.
Decision Judge(const ClosedTour& tour, const Setting& setting, const History& history,
               bool out_of_hops) {
  const Pilot pilot(setting);
  Certificate certificate = Certify(tour, setting);
  Steering steering = tour.question.steering;
  Verdict verdict = pilot.AfterTour(tour, certificate, steering);
  if (verdict == Verdict::kDiverging) return BackOff(steering, setting, history.trusted);
  // A fold's fit only scores an l1, which a flat direction does not change.
  if (certificate.error || !setting.thorough || setting.task.fold() != 0 ||
      !pilot.WantsCheck(tour.question, verdict, steering)) {
    return Follow(verdict, std::move(steering), tour, setting, out_of_hops);
  }

  std::variant<v1::Check, CheckResult> progress = AdvanceNewtonCheck(tour, setting, certificate);
  if (auto* check = std::get_if<v1::Check>(&progress)) {
    if (!out_of_hops) return std::move(*check);
    return Conclude(v1::MAX_HOPS, tour, setting, steering);
  }
  CheckResult& result = std::get<CheckResult>(progress);
  certificate.error = result.bound ? result.error : Unbounded(result.error, setting);
  steering = tour.question.steering;
  verdict = pilot.AfterTour(tour, certificate, steering);
  if (verdict != Verdict::kOptimal && !out_of_hops && result.next.size() > 0 &&
      result.next != tour.question.x && pilot.Jump(steering)) {
    TourQuestion there = StartOver(setting.plan, std::move(steering), std::move(result.next));
    there.certify = true;
    return there;
  }
  return Follow(verdict, std::move(steering), tour, setting, out_of_hops);
}

Decision Weigh(const TourQuestion& question, const Sums& sums, const Setting& setting,
               const History& history, bool out_of_hops) {
  const bool overflow = sums.Of(Peak::kOverflow) > 0;
  if (setting.newton && (overflow || !out_of_hops)) {
    if (auto shorter = StepBack(question, sums, setting, history)) {
      auto* back = std::get_if<TourQuestion>(&*shorter);
      if (back != nullptr && setting.quasi_newton) back->certify = IsOverdue(question);
      return *std::move(shorter);
    }
  }
  if (overflow) return BackOff(question.steering, setting, history.trusted);
  const auto total = [&](Total name) { return setting.method.GramIn(sums, name, question.newton); };
  const Metric firm = question.refresh ? total(Total::kCurvature) : history.pooled;
  const std::optional<Metric> whole = sums.Has(Total::kFrailCurvature)
                                          ? std::optional(firm.Plus(total(Total::kFrailCurvature)))
                                          : std::nullopt;
  const ClosedTour tour{question, sums, whole ? *whole : firm, firm, history.stride};

  if (!setting.plan.rays().empty() && tour.pooled.diagonal.isZero(0)) {
    return EndAs(v1::STALLED, "no row is left at the limit");
  }
  if (setting.method.sparse() && question.plan &&
      !solver::SparseCholesky::FitsIn(tour.pooled, model::kMaxFactorEntries)) {
    return OutgrowSparse(question.x, question.steering, setting);
  }
  if (question.check.direction().empty()) {
    if (auto decision = LookForSeparation(tour, setting, out_of_hops)) return *std::move(decision);
    if (auto replan = Recondition(tour, setting))
      return Adopt(*std::move(replan), question.steering);
  }
  if (setting.quasi_newton) return GuessOn(tour, setting, *history.secants, out_of_hops);
  return setting.newton ? StepOn(tour, setting, out_of_hops)
                        : Judge(tour, setting, history, out_of_hops);
}

}  // namespace

TourQuestion StartOver(v1::Plan plan, Steering steering, Vector x) {
  steering.set_tours(steering.tours() + 1);
  return {
      .plan = std::move(plan), .steering = std::move(steering), .x = std::move(x), .reset = true};
}

Decision BackOff(Steering steering, const Setting& setting, const Vector& trusted) {
  if (!Pilot(setting).Retreat(steering)) {
    return EndWithoutEstimate(
        v1::DIVERGED,
        steering.beta() == 0  ? "the objective overflows at the start; rescale the data"
        : setting.job.plain() ? "the walk diverged; --plain never backs off, so raise --beta"
                              : "the walk diverged however far it backed off");
  }
  return StartOver(
      setting.plan, std::move(steering),
      trusted.size() > 0 ? trusted : StartingPoint(setting.job, setting.plan, setting.regularizer));
}

Decision Decide(const TourQuestion& question, const Sums& sums, const Setting& setting,
                const History& history, bool out_of_hops) {
  if (!question.newton.inner())
    return AtLimit(Weigh(question, sums, setting, history, out_of_hops), setting);
  return Weigh(question, WithWholeGradient(sums, question.newton), setting, history, out_of_hops);
}

}  // namespace walkman::fit
