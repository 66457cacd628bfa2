#include "fit/quasi_newton.h"

#include <bit>

#include "fit/findings.h"
#include "fit/newton.h"
#include "fit/newton_check.h"
#include "fit/secant_prox.h"
#include "solver/penalty.h"

namespace walkman::fit {
namespace {

using solver::Vector;

// A certifying sweep costs only some bytes, so one is asked for once the bound is this near.
constexpr double kNearlyBounded = 3;

// A check is due when the guessed step is this much of the tolerance, and as much less again after
// each that failed; unless the ridge's bound is near enough to wait for.
constexpr double kGuessMargin = 0.1;
constexpr double kHopelessBound = 1e4;

constexpr double kLeastGuess = 1e-3;  // Of the step under the diagonal alone; less is not believed.

constexpr uint32_t kIdleGuesses = 50;  // Sweeps in which the gradient has not halved.
// Forced checks use up the jumps, so they wait for a fit that is only slow to recover by itself.
constexpr uint32_t kOverdueGuesses = 4 * kIdleGuesses;
constexpr uint32_t kMaxCheckedJumps = 20;

// Why a tour's x is to be checked, as the steering's `patience` has it.
enum Due : uint8_t { kNotDue, kGuessedNear, kInDoubt };

// The objective, parted into what the secants follow and what is left to a prox.
struct Split {
  Split(const ClosedTour& tour, const Setting& setting)
      : penalty(dynamic_cast<const solver::Penalty*>(&setting.regularizer)),
        smooth(penalty != nullptr && penalty->options().l1 == 0 && !setting.job.l1_auto() &&
               !penalty->options().non_negative),
        ridge(Vector::Zero(setting.method.size())),
        gradient(tour.sums.Of(Total::kGradient, ridge.size())) {
    if (penalty != nullptr) ridge = penalty->options().l2 * penalty->options().scales.cwiseAbs2();
    if (smooth) gradient += ridge.cwiseProduct(tour.question.x);
  }

  // The objective's least subgradient, under a built-in penalty.
  Vector Slope(const Vector& x) const {
    Vector slope = gradient;
    for (solver::Index j = 0; !smooth && j < x.size(); ++j) {
      const double grip = penalty->PieceAt(j, 0).slope;
      const bool walled = penalty->options().non_negative && penalty->HasKink(j);
      slope[j] += x[j] != 0 ? std::copysign(grip, x[j]) + ridge[j] * x[j]
                            : -std::clamp(gradient[j], -grip, walled ? HUGE_VAL : grip);
    }
    return slope;
  }

  const solver::Penalty* penalty;
  bool smooth;  // Then the secants follow all of it.
  Vector ridge;
  Vector gradient;
};

// The loss is convex, so the Hessian is at least the ridge's, with the intercept's own curvature
// along the columns' means. The step under that smaller matrix is longer in every direction.
double RidgeBound(const ClosedTour& tour, const Setting& setting, const Certificate& certificate,
                  const Split& split, const Vector& means) {
  constexpr double kMargin = 1.5;  // For the change in the intercept's curvature along the step.
  const Vector& ridge = split.ridge;
  const int first = setting.plan.recipe().intercept() ? 1 : 0;
  const solver::Index rest = ridge.size() - first;
  if (split.penalty == nullptr || !(ridge.tail(rest).array() > 0).all() ||
      !setting.job.loss().empty()) {
    return HUGE_VAL;
  }
  const auto squared = [&](const Vector& v) {
    return v.tail(rest).cwiseAbs2().cwiseQuotient(ridge.tail(rest)).sum();
  };
  const Vector slope = split.Slope(tour.question.x);
  const double own = first == 1 ? 1 / tour.firm.diagonal[0] : 0;
  const double decrement =
      kMargin * std::sqrt(own * slope[0] * slope[0] + squared(slope - slope[0] * means));
  Vector most = decrement * ridge.array().rsqrt();
  if (first == 1) most[0] = decrement * std::sqrt(own + squared(means));
  return std::max(certificate.ErrorOf(most, tour.question.x), FrailError(tour, setting, decrement));
}

// Where a coefficient has flown off to the loss's flat side, its curvature is no guide to the way
// back. So it falls no lower than what would take the coefficient to zero in one step.
void RenewGuess(const ClosedTour& tour, const Split& split, CentredDiagonal& guess) {
  const Vector& x = tour.question.x;
  const bool has_row = tour.sums.Has(Total::kInterceptCurvature);
  const Vector last = std::move(guess.stiffness);
  guess = CentredDiagonal::Of(
      tour.pooled.diagonal, has_row ? tour.sums.Of(Total::kInterceptCurvature, x.size()) : Vector(),
      split.smooth ? split.ridge : Vector::Zero(x.size()));
  for (solver::Index j = 0; j < last.size(); ++j) {
    const double grip = split.penalty != nullptr ? split.penalty->PieceAt(j, 0).slope : 0;
    const double pull = std::abs(split.gradient[j]) + grip;
    const double least = pull < last[j] * std::abs(x[j]) ? pull / std::abs(x[j]) : last[j];
    guess.stiffness[j] = std::max(guess.stiffness[j], least);
  }
}

// A check is of little use while coefficients still reach and leave zero, as a falling objective
// suggests that they do.
bool IsIdle(const Certificate& certificate, bool smooth, Steering& steering) {
  constexpr double kClearGain = 1e-7;  // Of the objective at the start.
  const bool fell = !smooth && steering.best_objective() - certificate.objective >
                                   kClearGain * std::abs(steering.start_objective());
  if (fell || steering.best_step() == 0 || certificate.step < steering.best_step() / 2) {
    steering.set_best_step(std::max(certificate.step, std::numeric_limits<double>::min()));
    steering.set_best_objective(certificate.objective);
    steering.set_idle_tours(0);
  }
  steering.set_idle_tours(steering.idle_tours() + 1);
  return steering.idle_tours() > kIdleGuesses;
}

// Returns nothing if guessing is to go on from the tour's x.
std::optional<Decision> CheckGuess(const ClosedTour& tour, const Setting& setting,
                                   const Certificate& certificate, bool smooth, Steering& steering,
                                   bool out_of_hops) {
  std::variant<v1::Check, CheckResult> progress = AdvanceNewtonCheck(tour, setting, certificate);
  if (auto* check = std::get_if<v1::Check>(&progress)) {
    if (!out_of_hops) return std::move(*check);
    return Conclude(v1::MAX_HOPS, tour, setting, steering);
  }
  CheckResult& result = std::get<CheckResult>(progress);
  steering.set_optimality(result.bound ? result.error
                                       : std::min(1.0, Unbounded(result.error, setting)));
  if (result.bound && result.error <= model::Tolerance(setting.job))
    return AcceptTour(tour, setting, steering, out_of_hops);
  steering.set_jumps(steering.jumps() + 1);
  const bool moves = result.next.size() > 0 && result.next != tour.question.x;
  if (out_of_hops || steering.jumps() > kMaxCheckedJumps || (smooth && !moves))
    return Conclude(out_of_hops ? v1::MAX_HOPS : v1::STALLED, tour, setting, steering);
  // On the right face Newton's own steps finish, if the loss states its true curvature.
  const bool finishes = moves && (smooth || result.bound) && setting.job.loss().empty();
  steering.set_patience(finishes ? kInDoubt : kNotDue);
  steering.clear_best_step();
  if (!moves) return std::nullopt;
  return TourQuestion{.steering = steering, .x = std::move(result.next), .certify = finishes};
}

}  // namespace

bool IsOverdue(const TourQuestion& question) {
  return question.certify && question.steering.idle_tours() > kOverdueGuesses;
}

Decision GuessOn(const ClosedTour& tour, const Setting& setting, Secants& secants,
                 bool out_of_hops) {
  const TourQuestion& question = tour.question;
  const Vector& x = question.x;
  const double tolerance = model::Tolerance(setting.job);
  const Certificate certificate = Certify(tour, setting);
  Steering steering = question.steering;
  if (!std::isfinite(certificate.objective)) return BackOff(steering, setting, {});
  CountTour(certificate.objective, steering);
  const Split split(tour, setting);
  // A fold's fit only scores an l1, which a flat direction does not change.
  const bool scores = setting.task.fold() != 0;
  if (question.certify && scores && steering.patience() == kGuessedNear && !out_of_hops)
    return AcceptTour(tour, setting, std::move(steering), out_of_hops);
  if (question.certify && steering.patience() != kNotDue) {
    if (auto decision = CheckGuess(tour, setting, certificate, split.smooth, steering, out_of_hops))
      return *std::move(decision);
  }

  if (question.refresh || secants.guess.stiffness.size() == 0)
    RenewGuess(tour, split, secants.guess);
  const double bound = RidgeBound(tour, setting, certificate, split, secants.guess.means);
  if (question.certify && question.refresh && tolerance > 0 && bound <= tolerance) {
    steering.set_optimality(bound);
    return AcceptTour(tour, setting, std::move(steering), out_of_hops);
  }
  secants.Note(x, split.gradient);
  TourQuestion next{.x = split.smooth ? Vector(x + secants.Step())
                                      : ProxUnder(secants, setting.regularizer, x, split.gradient)};
  if (!next.x.allFinite()) next.x = x + certificate.prox_step;
  const double guess =
      std::max(certificate.ErrorOf(next.x - x, x), kLeastGuess * certificate.relative_step);
  steering.set_optimality(std::min(1.0, Unbounded(guess, setting)));
  if (out_of_hops) return Conclude(v1::MAX_HOPS, tour, setting, steering);

  const bool idle = IsIdle(certificate, split.smooth, steering);
  const bool guessed = scores ? guess <= tolerance
                              : guess <= std::pow(kGuessMargin, 1 + steering.jumps()) * tolerance &&
                                    (bound > kHopelessBound * tolerance || next.x == x);
  steering.set_patience(tolerance == 0 ? kNotDue
                        : guessed      ? kGuessedNear
                        : idle         ? kInDoubt
                                       : kNotDue);
  next.certify = steering.patience() != kNotDue || bound <= kNearlyBounded * tolerance;
  // The curvature changes most at first.
  next.refresh = next.certify || (!setting.quadratic && std::has_single_bit(steering.tours()));
  const solver::Regularizer& regularizer = setting.regularizer;
  const double rise = tour.sums.Of(Total::kGradient, x.size()).dot(next.x - x) +
                      regularizer.Value(next.x) - regularizer.Value(x);
  if (rise < 0 && std::isfinite(rise)) next.newton.set_fall(-rise);
  next.steering = std::move(steering);
  return next;
}

}  // namespace walkman::fit
