#include "fit/pilot.h"

#include <algorithm>

#include "model/job.h"

namespace walkman::fit {
namespace {

using Control = Method::Control;

// Every adaptation is bounded, so that in the end the method is a fixed one.
constexpr uint32_t kMaxRetreats = 30;
constexpr uint32_t kMaxRetunes = 40;
constexpr uint32_t kMaxIdleTours = 16;
constexpr uint32_t kMaxJumps = 20;
constexpr uint32_t kMaxInterval = 256;
constexpr double kMaxRetuning = 10;  // The factor on beta at one tour.

// Sweeps between tours: while the curvature is changing, while beta is, and otherwise.
constexpr uint32_t kFarInterval = 2;
constexpr uint32_t kTuningInterval = 4;
constexpr uint32_t kSteadyInterval = 24;
constexpr uint32_t kZerosInterval = 32;  // At most, since only a tour frees a stiff coefficient.
constexpr double kFarOptimality = 0.01;
constexpr uint32_t kFarIdleTours = 4;  // After these, fresh curvature is not what is missing.

// The movement at which a certificate is tried, over the tolerance. Under the full metric a sweep
// gains about a digit, so x is by then some ten times nearer than it has just moved.
constexpr double kLoosestTrigger = 10;
constexpr double kTightestTrigger = 1e-7;
constexpr double kTriggerMargin = 0.5;  // A missed certificate costs a tour, so aim low.
constexpr uint32_t kPathPatience = 2;   // Sweeps, for a new l1 to move x at all.

// The least curvature relative to the diagonal: as first assumed, and as far as a stride and a
// check are believed. The metric counts a concave penalty as curvature where the objective has
// less.
constexpr double kFirstFlatness = 0.1;
constexpr double kConcaveFlatness = 0.01;
constexpr double kLeastFlatness = 1e-5;
constexpr double kFlattestChecked = 1e-16;

constexpr double kRounding = 1e-9;  // Of the objective, relative to that at the start.
constexpr double kBlownUp = 10;     // Likewise: no sound walk rises by this much.
constexpr double kProgress = 0.9;   // A step must shrink by this to count as shorter.
constexpr uint32_t kIdleToursToCheck = 2;
constexpr uint32_t kCirclingTours = 5;   // Without progress, between two dampings.
constexpr uint32_t kGentleRetreats = 2;  // These double beta, and later ones double it twice.

// ADMM does not descend at every step, so only losing all the ground gained counts as divergence.
bool IsDiverging(double objective, const Steering& steering) {
  const double start = steering.start_objective();
  const bool lost =
      objective > start + kRounding * std::abs(start) && objective > steering.objective();
  return lost && (steering.objective() > start || objective > start + kBlownUp * std::abs(start));
}

}  // namespace

Pilot::Pilot(const Setting& setting)
    : method_(setting.method),
      tolerance_(model::Tolerance(setting.job)),
      quadratic_(setting.quadratic) {}

Pilot::Tour Pilot::AfterSweep(const Steering& steering, uint32_t sweeps, double movement) {
  if (sweeps >= steering.patience() && movement < steering.trigger()) return Tour::kCertify;
  return sweeps >= steering.interval() ? Tour::kMeasure : Tour::kNone;
}

double Pilot::Projection(const Steering& steering, double movement) const {
  if (steering.trigger() == 0 || movement == 0) return steering.optimality();
  return std::clamp(movement * tolerance_ / steering.trigger(), tolerance_, 1.0);
}

void Pilot::Start(const ClosedTour& tour, double objective, Steering& steering) const {
  steering.set_beta(method_.FirstBeta(tour.pooled, tour.sums.Of(Peak::kLipschitz)));
  steering.set_relaxation(method_.FirstRelaxation());
  steering.set_flatness(method_.concave_penalty() ? kConcaveFlatness : kFirstFlatness);
  steering.set_trigger(tolerance_ * (method_.full() ? kLoosestTrigger : 1));
  steering.set_start_objective(objective);
  steering.set_best_objective(objective);
}

// A metric that is not the Hessian sees too short a step along flat directions, so the estimate is
// the step over the least curvature that the walk has met, or that the last check showed.
double Pilot::Optimality(const Certificate& certificate, Steering& steering) const {
  const double step = certificate.relative_step;
  if (certificate.error) {
    if (step > 0 && *certificate.error > 0) {
      steering.set_flatness(std::clamp(step / *certificate.error, kFlattestChecked, 1.0));
    }
    return *certificate.error;
  }
  if (certificate.secant > 0 && !method_.concave_loss() && !method_.concave_penalty()) {
    steering.set_flatness(
        std::min(steering.flatness(), std::max(certificate.secant, kLeastFlatness)));
  }
  return std::min(1.0, step / steering.flatness());
}

bool Pilot::WantsCheck(const TourQuestion& question, Verdict verdict,
                       const Steering& steering) const {
  if (tolerance_ == 0) return false;
  if (verdict == Verdict::kOptimal || question.reset) return question.certify;
  const uint32_t idle = steering.idle_tours();
  const bool idling = idle > question.steering.idle_tours() && idle % kIdleToursToCheck == 0;
  return MayJump(steering) && (idling || question.steering.interval() == kMaxInterval);
}

bool Pilot::MayJump(const Steering& steering) const {
  const double risen = steering.objective() - steering.best_objective();
  return method_.control() != Control::kFixed && !method_.concave_loss() &&
         !method_.concave_penalty() && steering.jumps() < kMaxJumps &&
         risen <= kRounding * std::abs(steering.start_objective());
}

bool Pilot::Jump(Steering& steering) const {
  if (!MayJump(steering)) return false;
  steering.set_jumps(steering.jumps() + 1);
  return true;
}

bool Pilot::HasStalled(const ClosedTour& tour, double step, bool descended,
                       Steering& steering) const {
  if (steering.best_step() == 0 || step < kProgress * steering.best_step()) {
    steering.set_best_step(step);
    steering.set_idle_tours(0);
    return false;
  }
  // A tour that follows no sweep, as after a fault, says nothing of progress.
  if (descended || tour.question.plan || tour.question.reset) return false;
  steering.set_idle_tours(steering.idle_tours() + 1);
  if (method_.control() == Control::kFixed) return false;
  if (steering.idle_tours() % kCirclingTours == 0) {
    if (steering.relaxation() <= 1 && method_.control() != Control::kTuned) {
      steering.set_beta(2 * steering.beta());
    }
    steering.set_relaxation(std::min(steering.relaxation(), 1.0));
  }
  return tolerance_ > 0 && steering.idle_tours() > kMaxIdleTours;
}

// The best beta balances how far the multipliers and the copies still have to go, and how far they
// went since the last tour stands in for that.
void Pilot::TuneBeta(const ClosedTour& tour, Steering& steering) const {
  double beta = steering.beta();
  const double copies = tour.sums.Of(Total::kCopyDrift);
  const double multipliers = tour.sums.Of(Total::kMultiplierDrift);
  if (method_.control() == Control::kTuned && steering.retunes() < kMaxRetunes && copies > 0 &&
      multipliers > 0) {
    const double balance = std::sqrt(multipliers / copies);
    beta *= std::clamp(std::sqrt(balance / beta), 1 / kMaxRetuning, kMaxRetuning);
    steering.set_retunes(steering.retunes() + 1);
  }
  const bool bound_known = tour.question.refresh || method_.concave_penalty();
  const double least = bound_known ? method_.LeastBeta(tour.sums.Of(Peak::kLipschitz)) : 0;
  steering.set_beta(std::max({beta, steering.beta_floor(), least}));
}

void Pilot::Schedule(const TourQuestion& question, Steering& steering) const {
  const bool tuned = method_.control() == Control::kTuned;
  uint32_t interval =
      std::clamp(2 * steering.interval(), tuned ? kTuningInterval : kSteadyInterval, kMaxInterval);
  // Far from the answer the curvature is still changing, and a stale metric is slow.
  if (method_.full() && !quadratic_ && steering.optimality() > kFarOptimality &&
      steering.idle_tours() < kFarIdleTours) {
    interval = kFarInterval;
  }
  if (method_.stiffens_zeros()) interval = std::min(interval, kZerosInterval);
  steering.set_interval(interval);

  const bool missed = question.certify && steering.optimality() > tolerance_;
  if (missed) steering.set_patience(std::min(2 * steering.patience() + 1, kMaxInterval));
  if (question.movement > 0 && steering.optimality() > 0 && (missed || !method_.full())) {
    const double ratio = kTriggerMargin * question.movement / steering.optimality();
    steering.set_trigger(tolerance_ * std::clamp(ratio, kTightestTrigger, kLoosestTrigger));
  }
}

bool Pilot::Retreat(Steering& steering) const {
  if (method_.control() == Control::kFixed || steering.retreats() >= kMaxRetreats ||
      steering.beta() == 0) {
    return false;
  }
  steering.set_retreats(steering.retreats() + 1);
  steering.set_beta(steering.beta() * (steering.retreats() <= kGentleRetreats ? 2 : 4));
  steering.set_beta_floor(steering.beta());
  steering.set_relaxation(std::min(steering.relaxation(), 1.0));
  steering.set_interval(0);
  steering.set_best_step(0);
  return true;
}

Pilot::Verdict Pilot::AfterTour(const ClosedTour& tour, const Certificate& certificate,
                                Steering& steering) const {
  const double objective = certificate.objective;
  if (!std::isfinite(objective) || !std::isfinite(certificate.step)) return Verdict::kDiverging;
  if (steering.beta() == 0) Start(tour, objective, steering);
  if (IsDiverging(objective, steering) && !tour.question.reset &&
      method_.control() != Control::kFixed) {
    return Verdict::kDiverging;
  }
  const bool descended =
      objective < steering.best_objective() - kRounding * std::abs(steering.start_objective());
  steering.set_best_objective(std::min(steering.best_objective(), objective));
  steering.set_objective(objective);
  steering.set_optimality(Optimality(certificate, steering));
  if (tolerance_ > 0 && steering.optimality() <= tolerance_) return Verdict::kOptimal;
  if (HasStalled(tour, certificate.step, descended, steering)) return Verdict::kStalled;
  TuneBeta(tour, steering);
  Schedule(tour.question, steering);
  return Verdict::kWalk;
}

void Pilot::AdvancePath(double held_out_deviance, Steering& steering) {
  steering.add_held_out(held_out_deviance);
  steering.set_patience(kPathPatience);
  steering.set_interval(kSteadyInterval);
  steering.set_best_step(0);
  steering.set_idle_tours(0);
  steering.set_retunes(0);
}

}  // namespace walkman::fit
