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

// A row is frail if the loss has all but levelled out there, as it does far out on a row's right
// side. A tiny step can take what curvature it has, so a certificate must do without that.
Vector FirmPart(const Vector& rows, const TourQuestion& question, const Setting& setting) {
  constexpr double kFrail = 1e-13;  // Relative to the objective at the start.
  if (!setting.LevelsOut()) return rows;
  return (rows.array() > kFrail * std::abs(question.steering.start_objective())).select(rows, 0);
}

// Adds the site's curvature, in the parts that the certificate and the centres need.
void AddCurvature(const TourQuestion& question, const Setting& setting,
                  const solver::Objective& objective, const solver::Metric& hessian, Sums& sums) {
  const Method& method = setting.method;
  const bool centred = setting.plan.recipe().intercept() && !setting.plan.centres().empty();
  const bool recentres = setting.thorough && !setting.quadratic && !method.full() && centred;
  const bool certifies = setting.thorough && setting.LevelsOut() && question.certify;
  const Vector rows = recentres || certifies ? objective.RowCurvatures(question.x) : Vector();
  if (recentres) sums.Add(Total::kInterceptCurvature, objective.design.TransposeTimes(rows));
  const Vector firm = certifies ? FirmPart(rows, question, setting) : rows;
  if (certifies && !firm.isZero(0)) {
    const double least = (firm.array() > 0).select(firm, HUGE_VAL).minCoeff();
    sums.Raise(Peak::kFrailty, std::min(1 / least, kLargestEntry));
  }
  if (firm == rows) return sums.Add(Total::kCurvature, method.Pack(hessian));
  sums.Add(Total::kCurvature, method.Pack(method.Curvature(objective.design, firm)));
  sums.Add(Total::kFrailCurvature, method.Pack(method.Curvature(objective.design, rows - firm)));
}

Measurement MeasureProduct(const TourQuestion& question, const Setting& setting,
                           const solver::Objective& objective, SiteMemory memory) {
  if (memory.firm_rows.size() != objective.design.rows()) {
    memory.firm_rows = FirmPart(objective.RowCurvatures(question.x), question, setting);
  }
  const auto weigh = [&](solver::Index first, solver::Index count, double* values) {
    Eigen::Map<Vector>(values, count).array() *= memory.firm_rows.segment(first, count).array();
    return 0.0;
  };
  Vector product;
  objective.design.MapRows(model::View(question.check.direction()), weigh, product);
  Sums sums;
  // Without this site's part the direction would seem flatter than it is, which proves nothing.
  if (IsTame(product)) sums.Add(Total::kProduct, product);
  return {std::move(sums), std::move(memory)};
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
  if (!question.check.direction().empty()) {
    return MeasureProduct(question, setting, objective, std::move(memory));
  }
  const Vector& x = question.x;
  memory.firm_rows = {};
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
    AddCurvature(question, setting, objective, memory.curvature.hessian, sums);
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

absl::StatusOr<Sums> Measure(const v1::Check& check, const v1::Plan& plan, model::Site& site) {
  Vector helped(check.rays_size());
  Vector harmed(check.rays_size());
  for (int k = 0; k < check.rays_size(); ++k) {
    WALKMAN_ASSIGN_OR_RETURN(const model::RayCount count,
                             site.Follow(plan, model::View(check.rays(k).coefficients())));
    // Whether, and not how many, is all that a proof needs.
    helped[k] = count.helped > 0 ? 1 : 0;
    harmed[k] = count.harmed > 0 ? 1 : 0;
  }
  Sums sums;
  sums.Add(Total::kHelped, helped);
  sums.Add(Total::kHarmed, harmed);
  return sums;
}

}  // namespace walkman::fit
