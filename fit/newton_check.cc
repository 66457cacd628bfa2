#include "fit/newton_check.h"

#include <algorithm>

#include "fit/face.h"
#include "model/job.h"
#include "solver/random.h"

namespace walkman::fit {
namespace {

using solver::Vector;
using Progress = std::variant<v1::Check, CheckResult>;

// Without rounding, as many rounds as coefficients would do.
constexpr uint32_t kRoundsPerCoefficient = 10;
constexpr uint32_t kMostRounds = 3000;

// Of the first residual: before its own rounding is all of it, and more than any sound descent has.
constexpr double kFurthestDescent = 1e-15;
constexpr double kRunaway = 1e10;

// A coefficient that ties with several others, as copies of one column do, has all their rounding.
constexpr double kTiedRounding = 8;

// The chance that a random vector has less than this along a given direction is less than this.
constexpr double kChanceOfMissing = 1e-6;
constexpr double kFlattest = 1e-13;  // That products can tell from zero, relative to the diagonal.

// The recurrence of conjugate gradients, preconditioned by the diagonal. Off the face the residual
// goes on gathering −H · step, which says whether the zeros stay.
struct Descent {
  // `along` is the part of a vector that lies on the face.
  template <typename Along>
  void Turn(const Vector& diagonal, const Along& along, double last_size) {
    const Vector eased = along(residual).cwiseQuotient(diagonal);
    turn = last_size > 0 ? eased.dot(along(residual)) / last_size : 0;
    direction = eased + turn * direction;
  }

  // Returns false if the direction does not curve upward.
  template <typename Along>
  bool Step(const Vector& product, const Vector& diagonal, const Along& along) {
    const double size = along(residual).cwiseAbs2().cwiseQuotient(diagonal).sum();
    length = size / direction.dot(product);
    if (!(length > 0 && std::isfinite(length))) return false;
    step += length * direction;
    residual -= length * product;
    Turn(diagonal, along, size);
    ++rounds;
    return step.allFinite() && residual.allFinite() && direction.allFinite();
  }

  v1::Check Ask() const {
    v1::Check check;
    check.set_rounds(rounds);
    model::Store(step, *check.mutable_step());
    model::Store(residual, *check.mutable_residual());
    model::Store(direction, *check.mutable_direction());
    return check;
  }

  bool Exhausted() const {
    return rounds >= std::min<uint64_t>(kRoundsPerCoefficient * (step.size() + 1), kMostRounds);
  }

  Vector step;
  Vector residual;
  Vector direction;
  uint32_t rounds = 0;
  double length = 0;  // Of the last step, and how much of the last direction the new one keeps.
  double turn = 0;
};

Descent Resume(const v1::Check& check) {
  return {model::View(check.step()), model::View(check.residual()), model::View(check.direction()),
          check.rounds()};
}

template <typename Along>
Descent Begin(Vector residual, const Vector& diagonal, const Along& along) {
  const Vector zero = Vector::Zero(residual.size());
  Descent descent{zero, std::move(residual), zero};
  descent.Turn(diagonal, along, 0);
  return descent;
}

Progress StepOnFace(const ClosedTour& tour, const Setting& setting, const Certificate& certificate,
                    const Face& face) {
  const auto along = [&](const Vector& v) { return face.Along(v); };
  const Vector& units = certificate.units;
  const bool concave = setting.method.concave_loss();
  Vector diagonal = units.cwiseAbs2();
  if (!concave) diagonal += face.bend().cwiseMax(0);
  const Vector roots = diagonal.cwiseSqrt();
  const double start = face.slope().cwiseQuotient(roots).lpNorm<Eigen::Infinity>();
  const Vector rounding = std::max(certificate.rounding, kFurthestDescent * start) * roots;
  const bool resumed = !tour.question.check.direction().empty();
  Descent descent = resumed ? Resume(tour.question.check) : Begin(-face.slope(), diagonal, along);
  const auto advance = [&](const Vector& product) {
    return descent.Step(product + face.bend().cwiseProduct(descent.direction), diagonal, along);
  };
  const auto unfinished = [&] {
    return (along(descent.residual).array().abs() > rounding.array()).any();
  };

  // The residual does where columns on a lasso's face are dependent, and the slope is not.
  const auto runs_away = [&] {
    return along(descent.residual).cwiseQuotient(roots).lpNorm<Eigen::Infinity>() >
           kRunaway * start;
  };

  bool sound = !resumed || advance(tour.sums.Of(Total::kProduct, units.size()));
  while (sound && unfinished() && !descent.Exhausted()) {
    if (!tour.firm.is_full()) {
      if (runs_away()) return CheckResult{.error = 1, .next = {}};
      return descent.Ask();
    }
    sound = advance(tour.firm.Times(descent.direction));
  }
  CheckResult result;
  result.error = certificate.ErrorOf(descent.step, tour.question.x);
  if (!sound) return result;
  const Vector slack = kTiedRounding * rounding;
  bool whole = false;
  result.next = face.Advance(descent.step, slack.cwiseQuotient(diagonal), whole);
  result.bound = whole && !unfinished() && face.KeepsZeros(-descent.residual, slack);
  const double decrement = std::sqrt(std::abs(face.slope().dot(descent.step)));
  result.error = std::max(result.error, FrailError(tour, setting, decrement));
  return result;
}

// With the prox step s and the least curvature c, both in units of the diagonal, the error is at
// most
//   |s|∞ + |s|₁ / √c + |s|₂ / c.
// If some direction were flatter than c, the residual would keep at least the polynomial of the
// recurrence, taken at c, times the random vector's part along that direction.
Progress ProbeCurvature(const ClosedTour& tour, const Setting& setting,
                        const Certificate& certificate) {
  const auto along = [](const Vector& v) { return v; };
  const Vector diagonal = certificate.units.cwiseAbs2();
  const Vector s = certificate.prox_step.cwiseProduct(certificate.units);
  const double goal = model::Tolerance(setting.job) / 2;
  const double room = goal * certificate.size - s.lpNorm<Eigen::Infinity>();
  if (!(room > 0)) return CheckResult{};
  const double sum = s.lpNorm<1>();
  const double root = (sum + std::sqrt(sum * sum + 4 * room * s.norm())) / (2 * room);
  const double least = std::max(root * root, kFlattest);

  const v1::Check& last = tour.question.check;
  Descent descent;
  double at_residual = 1;
  double at_direction = 1;
  if (last.direction().empty()) {
    solver::Random random(setting.job.seed(), tour.question.steering.tours());
    Vector start = certificate.units;
    for (double& entry : start) entry *= random.Normal();
    descent = Begin(std::move(start), diagonal, along);
  } else {
    descent = Resume(last);
    if (!descent.Step(tour.sums.Of(Total::kProduct, s.size()), diagonal, along))
      return CheckResult{};
    at_residual = last.residual_polynomial() - descent.length * least * last.direction_polynomial();
    at_direction = at_residual + descent.turn * last.direction_polynomial();
  }
  if (!(at_residual > 0) || descent.Exhausted()) return CheckResult{};
  if (descent.residual.cwiseQuotient(certificate.units).norm() <= kChanceOfMissing * at_residual) {
    const double decrement = sum + s.norm() / std::sqrt(least);
    return CheckResult{std::max(goal, FrailError(tour, setting, decrement)), true, {}};
  }
  v1::Check check = descent.Ask();
  check.set_residual_polynomial(at_residual);
  check.set_direction_polynomial(at_direction);
  return check;
}

}  // namespace

Progress AdvanceNewtonCheck(const ClosedTour& tour, const Setting& setting,
                            const Certificate& certificate) {
  const Vector gradient = tour.sums.Of(Total::kGradient, setting.method.size());
  const std::optional<Face> face = Face::At(setting.regularizer, tour.question.x, gradient);
  return face ? StepOnFace(tour, setting, certificate, *face)
              : ProbeCurvature(tour, setting, certificate);
}

}  // namespace walkman::fit
