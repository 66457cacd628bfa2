#include "absl/strings/str_format.h"
#include "base/text.h"
#include "fit/decide.h"
#include "fit/findings.h"
#include "fit/pilot.h"
#include "model/families/family.h"
#include "model/job.h"
#include "model/survey/plan.h"
#include "model/terms/layout.h"

namespace walkman::fit {
namespace {

using solver::Metric;
using solver::Vector;

// Collinear means that earlier columns leave less than this fraction of a column's variance: about
// where a Gram matrix in double precision stops being able to tell.
constexpr double kCollinear = 1e-12;

Ending EndWithoutEstimate(v1::State state, const std::string& message) {
  Ending ending = EndAs(state, message);
  ending.keeps_estimate = false;
  return ending;
}

// Starts over, with these entries of x held at zero.
Decision SetAside(const std::vector<solver::Index>& collinear, v1::Plan plan, Steering steering) {
  model::AliasCollinear(collinear, plan);
  const int size = model::WalkSize(plan);
  if (size < 1) return EndAs(v1::BAD_INPUT, "every column is zero");
  steering.set_tours(0);
  return TourQuestion{std::move(plan), std::move(steering), Vector::Zero(size)};
}

Ending EndSeparated(const Setting& setting, const std::vector<solver::Index>& runaway) {
  std::vector<std::string> names = model::SlotNames(setting.plan, runaway);
  if (names.size() > 1) std::erase(names, "(intercept)");
  return EndWithoutEstimate(
      v1::SEPARATED,
      absl::StrCat("perfect separation: ", ListNames(names), " ",
                   model::FamilyOf(setting.job).traits().separation,
                   ", so the estimates grow without bound; add a penalty such as --l2 0.001"));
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
          tour.question.refresh ? method.Pack(tour.pooled) : Vector()};
}

}  // namespace

Decision BackOff(Steering steering, const Setting& setting, const Vector& trusted) {
  if (!Pilot(setting).Retreat(steering)) {
    return EndWithoutEstimate(
        v1::DIVERGED,
        steering.beta() == 0  ? "the objective overflows at the start; rescale the data"
        : setting.job.plain() ? "the walk diverged; --plain never backs off, so raise --beta"
                              : "the walk diverged however far it backed off");
  }
  // Sites that this sweep has not reached are still a tour behind, so the plan vouches for them.
  steering.set_tours(steering.tours() + 1);
  return TourQuestion{.plan = setting.plan,
                      .steering = std::move(steering),
                      .x = trusted.size() > 0
                               ? trusted
                               : StartingPoint(setting.job, setting.plan, setting.regularizer),
                      .reset = true};
}

Decision Decide(const TourQuestion& question, const Sums& sums, const Setting& setting,
                const History& history, bool out_of_hops) {
  const Method& method = setting.method;
  Steering steering = question.steering;
  if (sums.Of(Peak::kOverflow) > 0) return BackOff(steering, setting, history.trusted);
  const Metric pooled = question.refresh
                            ? method.Unpack(sums.Of(Total::kCurvature, method.PackedSize()))
                            : history.pooled;
  const ClosedTour tour{question, sums, pooled, history.stride};

  const bool regular = method.full() && model::IsUnpenalized(setting.job);
  if (regular && steering.beta() == 0) {
    const std::vector<solver::Index> collinear = solver::DependentColumns(pooled.full, kCollinear);
    if (!collinear.empty()) return SetAside(collinear, setting.plan, steering);
  }

  const Pilot pilot(setting);
  const Pilot::Verdict verdict = pilot.AfterTour(tour, Certify(tour, setting), steering);
  if (verdict == Pilot::Verdict::kDiverging) return BackOff(steering, setting, history.trusted);
  steering.set_tours(steering.tours() + 1);

  std::vector<solver::Index> runaway = FindSeparation(tour, setting);
  if (runaway.empty() && regular && method.may_separate() && verdict != Pilot::Verdict::kWalk) {
    // Curvature that was there at the start has vanished, so a short step proves nothing.
    runaway = solver::DependentColumns(pooled.full, kCollinear / 10);
  }
  if (!runaway.empty()) return EndSeparated(setting, runaway);

  const auto conclude = [&](v1::State state, const std::string& message) {
    Ending ending = EndAs(state, message);
    AddFindings(tour, setting, steering, ending.outcome);
    return ending;
  };
  if (verdict == Pilot::Verdict::kStalled) {
    return conclude(v1::STALLED,
                    absl::StrFormat("the optimality stays near %.1e, above --tol; some columns are "
                                    "nearly collinear, or the tolerance is too fine for rounding",
                                    steering.optimality()));
  }
  if (verdict == Pilot::Verdict::kOptimal) {
    if (!question.certify) {
      return TourQuestion{.plan = {}, .steering = steering, .x = question.x, .certify = true};
    }
    Pilot::AdvancePath(sums.Of(Total::kHeldOutDeviance), steering);
    if (steering.held_out_size() == setting.task.l1_size()) return conclude(v1::CONVERGED, "");
  }
  if (out_of_hops) return conclude(v1::MAX_HOPS, "");
  return OrderWalk(tour, setting, std::move(steering));
}

}  // namespace walkman::fit
