#include "fit/measure.h"

#include "model/result/quality.h"

namespace walkman::fit {
namespace {

using solver::Vector;

// Leaves room to square and to sum without overflow.
constexpr double kLargestEntry = 1e140;

bool IsTame(const Vector& v) { return (v.array().abs() < kLargestEntry).all(); }

// How far y and z have moved since the last tour, in the coefficients that are free to.
void MeasureDrift(const SiteMemory& memory, Sums& sums) {
  const Vector& metric = memory.metric.diagonal;
  Vector free = Vector::Ones(metric.size());
  if (memory.emphasis.size() > 0) free = (memory.emphasis.array() == 1).cast<double>();
  const solver::LocalState& now = memory.state;
  const solver::LocalState& then = memory.state_then;
  sums.Add(Total::kCopyDrift, (now.y - then.y).cwiseAbs2().cwiseProduct(metric).dot(free));
  sums.Add(Total::kMultiplierDrift, (now.z - then.z).cwiseAbs2().cwiseQuotient(metric).dot(free));
}

// Whether the stride, or x itself, is a way along which no row's loss rises.
void MeasureEscape(const v1::Plan& plan, const solver::Objective& objective,
                   const SiteMemory& memory, Sums& sums) {
  const solver::Escape escape = objective.EscapeAlong(memory.stride);
  sums.Raise(Peak::kEscapeGain, escape.gain);
  sums.Raise(Peak::kEscapeCost, escape.cost);
  Vector whole = memory.anchor;
  if (plan.recipe().intercept()) whole[0] += plan.base();
  if (objective.EscapeAlong(whole).cost > 0) sums.Raise(Peak::kMisclassified, 1);
}

void MeasureScore(const Setting& setting, const SiteRows& rows, const Vector& x, Sums& sums) {
  model::SiteScore score = model::ScoreSite(setting.job, setting.plan, rows.problem, x);
  score.fit.set_agent(rows.agent);
  *sums.fits.Add() = std::move(score.fit);
  sums.Add(Total::kNullDeviance, score.null_deviance);
  sums.Add(Total::kLikelihoodConstant, score.likelihood_constant);
  sums.Add(Total::kHeldOutDeviance, score.held_out_deviance);
  sums.Add(Total::kHeldOutWeight, score.held_out_weight);
}

}  // namespace

absl::StatusOr<Sums> Measure(const SurveyQuestion& question, model::Site& site,
                             v1::Checkpoint saved) {
  const absl::StatusOr<v1::Survey>& survey =
      site.Survey({question.categorical.begin(), question.categorical.end()});
  WALKMAN_RETURN_IF_ERROR(survey.status());
  Sums sums;
  sums.survey = *survey;
  if (saved.has_plan()) sums.checkpoint = std::move(saved);
  return sums;
}

Measurement Measure(const TourQuestion& question, const Setting& setting, const SiteRows& rows,
                    SiteMemory memory) {
  const Method& method = setting.method;
  const solver::Objective& objective = rows.problem.objective;
  const Vector& x = question.x;
  const bool follows = !question.plan && !question.reset && memory.gradient.size() > 0;
  memory.stride = follows ? Vector(x - memory.anchor) : Vector();
  memory.anchor = x;
  Vector gradient;
  const double loss = objective.Evaluate(x, gradient) + rows.problem.constant;
  if (memory.state.y.size() == 0 || question.reset) {
    // Any state is a valid start. On a walk under way, this one is as close as x is.
    const bool first = question.steering.tours() == 0;
    memory.state_then = memory.state = {x, first ? Vector::Zero(method.size()) : gradient};
  }

  Sums sums;
  if (!(std::abs(loss) < kLargestEntry * kLargestEntry) || !IsTame(gradient) ||
      !IsTame(memory.state.y) || !IsTame(memory.state.z)) {
    sums.Raise(Peak::kOverflow, 1);
    return {std::move(sums), std::move(memory)};
  }
  sums.Add(Total::kLoss, loss);
  sums.Add(Total::kGradient, gradient);
  sums.Add(Total::kMultipliers, memory.state.z);

  const bool tuned = method.control() == Method::Control::kTuned;
  if (follows) {
    if (!method.full()) sums.Add(Total::kSecant, (gradient - memory.gradient).dot(memory.stride));
    if (tuned && rows.share > 0 && memory.metric.diagonal.size() > 0) MeasureDrift(memory, sums);
    if (method.may_separate()) MeasureEscape(setting.plan, objective, memory, sums);
  }
  const Vector lag = memory.state.y - x;
  if (question.refresh) {
    memory.curvature =
        method.MeasureCurvature(objective, x, rows.share, std::move(memory.curvature));
    sums.Add(Total::kCurvature, method.Pack(memory.curvature.hessian));
    sums.Raise(Peak::kLipschitz, memory.curvature.lipschitz);
    sums.Add(Total::kWeightedLag, method.own() * memory.curvature.hessian.Times(lag));
    sums.Add(Total::kMeanLag, rows.share * lag);
  } else {
    sums.Add(Total::kWeightedLag, memory.metric.Times(lag));
  }
  if (question.certify) MeasureScore(setting, rows, x, sums);
  memory.gradient = std::move(gradient);
  if (tuned) memory.state_then = memory.state;
  return {std::move(sums), std::move(memory)};
}

}  // namespace walkman::fit
