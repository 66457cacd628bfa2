#include "fit/measure.h"

#include "fit/summary.h"
#include "fit/working_set.h"
#include "solver/partial_likelihood.h"

namespace walkman::fit {
namespace {

using solver::Vector;

// Leaves room to square and to sum without overflow.
constexpr double kLargestEntry = 1e140;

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

// A row that is far on the wrong side has a full slope and hardly any curvature, so a rare column
// of such rows would fly off.
Vector Damped(Vector rows, const TourQuestion& question, const solver::Objective& objective) {
  if (question.newton.damping() == 0) return rows;
  const Vector predictors = objective.Predictors(question.x);
  for (solver::Index i = 0; i < rows.size(); ++i) {
    if (objective.weights[i] == 0) continue;
    const double slope = objective.loss->At(predictors[i], objective.targets[i]).slope;
    rows[i] += question.newton.damping() * objective.weights[i] * std::abs(slope);
  }
  return rows;
}

// Adds the site's curvature, in the parts that the certificate and the centres need. `hessian` is
// the whole of it, or null if that has yet to be summed.
void AddCurvature(const TourQuestion& question, const Setting& setting,
                  const solver::Objective& objective, const solver::Metric* hessian, Sums& sums) {
  const Method& method = setting.method;
  const bool recentres = SumsInterceptCurvature(setting);
  const bool certifies = setting.thorough && setting.LevelsOut() && question.certify;
  const bool needs_rows = recentres || certifies || hessian == nullptr;
  const Vector rows =
      needs_rows ? Damped(objective.RowCurvatures(question.x), question, objective) : Vector();
  if (recentres) sums.Add(Total::kInterceptCurvature, objective.design.TransposeTimes(rows));
  const Vector firm = certifies ? FirmPart(rows, question, setting) : rows;
  if (certifies && !firm.isZero(0)) {
    const double least = (firm.array() > 0).select(firm, HUGE_VAL).minCoeff();
    sums.Raise(Peak::kFrailty, std::min(1 / least, kLargestEntry));
  }
  const bool all_firm = firm == rows;
  if (all_firm && hessian != nullptr)
    return sums.Add(Total::kCurvature, method.PackingFor().Pack(*hessian));
  method.AddGram(Total::kCurvature, objective.design, firm, question.newton, sums);
  if (!all_firm)
    method.AddGram(Total::kFrailCurvature, objective.design, rows - firm, question.newton, sums);
}

// A partial likelihood has no frail rows. What shows that its curvature holds along a step is that
// no two rows can move far apart.
void AddPartialCurvature(const TourQuestion& question, const Setting& setting,
                         const solver::Objective& objective, Sums& sums) {
  const solver::Design& design = objective.design;
  if (design.rows() == 0) return;
  const solver::Matrix hessian =
      objective.partial->At(objective.Predictors(question.x)).Hessian(design);
  sums.Add(Total::kCurvature,
           setting.method.PackingFor(question.newton).Pack(solver::Metric::Full(hessian)));
  if (!question.certify) return;
  Vector squares = Vector::Zero(design.rows());
  for (solver::Index j = 0; j < design.columns(); ++j) squares += design.Column(j).cwiseAbs2();
  sums.Raise(Peak::kReach, std::sqrt(squares.maxCoeff()));
}

// Adds what the next walk needs: the curvature if it is due, and the sums that rebuild the token.
void MeasureForWalk(const TourQuestion& question, const Setting& setting, const SiteRows& rows,
                    const Vector& gradient, SiteMemory& memory, Sums& sums) {
  const Method& method = setting.method;
  const solver::Objective& objective = rows.problem.objective;
  sums.Add(Total::kMultipliers, memory.state.z);
  const bool tuned = method.control() == Method::Control::kTuned;
  if (memory.stride.size() > 0) {
    if (!method.full()) sums.Add(Total::kSecant, (gradient - memory.gradient).dot(memory.stride));
    if (tuned && rows.share > 0 && memory.metric.diagonal.size() > 0) MeasureDrift(memory, sums);
  }
  const Vector lag = memory.state.y - question.x;
  if (question.refresh) {
    memory.curvature =
        method.MeasureCurvature(objective, question.x, rows.share, std::move(memory.curvature));
    AddCurvature(question, setting, objective, &memory.curvature.hessian, sums);
    sums.Raise(Peak::kLipschitz, memory.curvature.lipschitz);
    sums.Add(Total::kWeightedLag, method.own() * memory.curvature.hessian.Times(lag));
    sums.Add(Total::kMeanLag, rows.share * lag);
  } else {
    sums.Add(Total::kWeightedLag, memory.metric.Times(lag));
  }
  if (tuned) memory.state_then = memory.state;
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
  if (IsTame(0, product)) sums.Add(Total::kProduct, product);
  return {std::move(sums), std::move(memory)};
}

}  // namespace

bool SumsInterceptCurvature(const Setting& setting) {
  const bool recentres = setting.thorough && !setting.quadratic && !setting.method.full() &&
                         !setting.plan.centres().empty();
  return setting.plan.recipe().intercept() && (recentres || setting.quasi_newton);
}

bool IsTame(double loss, const Vector& v) {
  return std::abs(loss) < kLargestEntry * kLargestEntry && (v.array().abs() < kLargestEntry).all();
}

absl::StatusOr<Sums> Measure(const SurveyQuestion& question, model::Site& site,
                             v1::Checkpoint saved) {
  const absl::StatusOr<v1::Survey>& survey =
      site.Survey({question.categorical.begin(), question.categorical.end()}, question.readings);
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
  // After a step back, the way to x began where that to the last tour's x did.
  if (question.newton.steps_back() == 0 || memory.origin.size() == 0) memory.origin = memory.anchor;
  memory.stride = follows ? Vector(x - memory.origin) : Vector();
  memory.anchor = x;
  Vector gradient;
  const double loss = objective.Evaluate(x, gradient) + rows.problem.constant;
  if (setting.newton) {
    memory.state = {x, gradient};
  } else if (memory.state.y.size() == 0 || question.reset) {
    // Any state is a valid start. On a walk under way, this one is as close as x is.
    const bool first = question.steering.tours() == 0;
    memory.state_then = memory.state = {x, first ? Vector::Zero(method.size()) : gradient};
  }

  Sums sums;
  if (!IsTame(loss, gradient) || !IsTame(0, memory.state.y) || !IsTame(0, memory.state.z)) {
    sums.Raise(Peak::kOverflow, 1);
    return {std::move(sums), std::move(memory)};
  }
  sums.Add(Total::kLoss, loss);
  sums.Add(Total::kGradient, GradientFor(gradient, question.newton));
  if (follows && method.may_separate()) MeasureEscape(setting.plan, objective, memory, sums);
  if (!setting.newton) {
    MeasureForWalk(question, setting, rows, gradient, memory, sums);
  } else if (objective.partial != nullptr) {
    AddPartialCurvature(question, setting, objective, sums);
  } else if (question.refresh && !method.concave_loss()) {
    AddCurvature(question, setting, objective, nullptr, sums);
  }
  if (question.certify) MeasureSummary(setting, rows, x, sums);
  memory.gradient = std::move(gradient);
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
