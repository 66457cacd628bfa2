#include "fit/separation.h"

#include <algorithm>

#include "model/result/labels.h"
#include "model/terms/layout.h"
#include "solver/penalty.h"

namespace walkman::fit {
namespace {

using solver::Vector;

// A stride runs off if it moves some row's predictor this far its own way, and none the other way
// by more than the slack times that. A suspicion costs only a sweep, so its slack is wide.
constexpr double kLeastEscape = 0.01;
constexpr double kSuspectSlack = 1e-2;
// Without the full metric the other entries settle too slowly for the sharp slack, so after
// kPatientTours, by which a sound fit is nearly done, the loose one holds.
constexpr double kSharpSlack = 1e-8;
constexpr double kLooseSlack = 1e-4;
constexpr uint32_t kPatientTours = 12;

constexpr double kCulpritShare = 0.2;  // Of the largest effect.

// A stride also holds what the other coefficients had left to go, and a proof needs the rows that
// tie to stay exactly put. So small effects are dropped, and the rest rounded to the short decimals
// that levels and thresholds have.
struct Tidying {
  double least_effect;
  double rounding;
};
constexpr Tidying kTidyings[kMaxRays] = {{kCulpritShare, 2e-2}, {1e-3, 1e-4}, {1e-7, 0}, {0, 0}};

double Rounded(double value, double within) {
  for (int digits = 1; within > 0 && value != 0 && digits < 8; ++digits) {
    const double scale = std::pow(10, digits - 1 - std::floor(std::log10(std::abs(value))));
    const double rounded = std::round(value * scale) / scale;
    if (std::abs(rounded - value) <= within * std::abs(value)) return rounded;
  }
  return value;
}

// How far each term's coefficient moves a row that it moves at all.
Vector MovesOf(const Vector& ray, const v1::Plan& plan) {
  Vector effects = ray.tail(ray.size() - 1).cwiseAbs();
  for (const model::Effect& effect : model::EffectsOf(plan.recipe())) {
    if (plan.deviations().empty() ||
        std::ranges::none_of(effect.parts, &model::Effect::Part::numbers))
      continue;
    effects.segment(effect.first, effect.count).array() *=
        model::View(plan.deviations()).segment(effect.first, effect.count).array();
  }
  return effects;
}

Vector Tidied(Vector ray, const v1::Plan& plan, const Tidying& tidying) {
  const Vector effects = MovesOf(ray, plan);
  solver::Index top = 0;
  if (effects.size() == 0 || !(effects.maxCoeff(&top) > 0) || tidying.least_effect == 0) return ray;
  const model::Layout layout(plan);
  for (int term = 0; term < layout.terms(); ++term) {
    if (effects[term] >= tidying.least_effect * effects[top]) continue;
    if (layout.intercept()) ray[0] += ray[1 + term] * layout.Centre(term);
    ray[1 + term] = 0;
  }
  if (std::abs(ray[0]) <= std::max(tidying.rounding, tidying.least_effect / 10) * effects[top])
    ray[0] = 0;
  ray /= std::abs(ray[1 + top]);
  return ray.unaryExpr([&](double value) { return Rounded(value, tidying.rounding); });
}

// Either x itself gets every row right, or it is running off in a direction that harms no row.
std::optional<Vector> Runaway(const ClosedTour& tour, const Setting& setting, double slack) {
  if (!setting.method.may_separate() || tour.stride.size() == 0) return std::nullopt;
  const auto& penalty = dynamic_cast<const solver::Penalty&>(setting.regularizer).options();
  const bool complete = penalty.l1 == 0 && tour.sums.Of(Peak::kMisclassified) == 0 &&
                        tour.sums.Of(Total::kLoss) < tour.question.steering.start_objective();
  const double gain = tour.sums.Of(Peak::kEscapeGain);
  if (!complete && (gain < kLeastEscape || tour.sums.Of(Peak::kEscapeCost) > slack * gain)) {
    return std::nullopt;
  }
  const Vector& direction = complete ? tour.question.x : tour.stride;
  const model::Layout layout(setting.plan);
  Vector ray(1 + layout.terms());
  const double base = complete ? 0 : setting.plan.base();
  ray << (layout.intercept() ? layout.Intercept(direction) - base : 0), layout.Estimates(direction);
  if (penalty.non_negative) {
    const double lowest = (penalty.scales.array() > 0).select(direction, 0).minCoeff();
    if (lowest < -slack * direction.norm()) return std::nullopt;
    ray.tail(layout.terms()) = ray.tail(layout.terms()).cwiseMax(0);
  }
  return ray.allFinite() ? std::optional(ray) : std::nullopt;
}

}  // namespace

std::vector<Vector> SuspectRays(const ClosedTour& tour, const Setting& setting) {
  std::vector<Vector> rays;
  const std::optional<Vector> ray = Runaway(tour, setting, kSuspectSlack);
  for (size_t k = 0; ray && k < kMaxRays; ++k) {
    Vector tidy = Tidied(*ray, setting.plan, kTidyings[k]);
    if (tidy.allFinite() && (rays.empty() || tidy != rays.back())) rays.push_back(std::move(tidy));
  }
  return rays;
}

std::optional<Vector> EvidentRay(const ClosedTour& tour, const Setting& setting) {
  const bool sharp = setting.method.full() || tour.question.steering.tours() < kPatientTours;
  const std::optional<Vector> ray = Runaway(tour, setting, sharp ? kSharpSlack : kLooseSlack);
  return ray ? std::optional(Tidied(*ray, setting.plan, kTidyings[0])) : std::nullopt;
}

std::optional<Vector> ProvenRay(const ClosedTour& tour) {
  const auto& rays = tour.question.check.rays();
  const Vector helped = tour.sums.Of(Total::kHelped, rays.size());
  const Vector harmed = tour.sums.Of(Total::kHarmed, rays.size());
  for (int k = 0; k < rays.size(); ++k) {
    if (helped[k] > 0 && harmed[k] == 0) return model::View(rays[k].coefficients());
  }
  return std::nullopt;
}

std::vector<std::string> CulpritsOf(const Vector& ray, const v1::Plan& plan) {
  const Vector effects = MovesOf(ray, plan);
  if (effects.size() == 0 || !(effects.maxCoeff() > 0)) return {"(intercept)"};
  const double least = kCulpritShare * effects.maxCoeff();
  std::vector<std::string> names = model::TermLabels(plan.recipe());
  std::vector<std::string> culprits;
  int term = 0;
  for (const model::Effect& effect : model::EffectsOf(plan.recipe())) {
    const auto own = ray.segment(1 + term, effect.count);
    // A baseline hazard keeps pace with the levels that rise most.
    const double shift =
        model::HasBaselines(plan) && effect.count > 0 ? -std::max(0.0, own.maxCoeff()) : ray[0];
    // Levels that cancel the intercept stay put, and then it is the reference that moves.
    const bool cancels = effect.parts.size() == 1 && !effect.parts[0].numbers() &&
                         effect.parts[0].first_level == 1 && std::abs(shift) > least &&
                         ((own.array() + shift).abs() < least).any();
    if (cancels) culprits.push_back(model::LabelOf(effect, {0}));
    for (const double change : own) {
      if ((cancels ? std::abs(change + shift) : effects[term]) > least)
        culprits.push_back(names[term]);
      ++term;
    }
  }
  for (; term < effects.size(); ++term) {  // Those of a LIBSVM file.
    if (effects[term] > least) culprits.push_back(names[term]);
  }
  return culprits;
}

}  // namespace walkman::fit
