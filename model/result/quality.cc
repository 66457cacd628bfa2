#include "model/result/quality.h"

#include "model/families/family.h"
#include "solver/partial_likelihood.h"

namespace walkman::model {
namespace {

// A loss of the user's is taken to have the minimum 0.
double DevianceAt(const v1::Job& job, const Family& family, const solver::Objective& objective,
                  double t, double y) {
  const double loss = objective.loss->At(t, y).value;
  return job.loss().empty() ? family.Deviance(loss, y) : 2 * loss;
}

}  // namespace

SiteScore ScoreSite(const v1::Job& job, const v1::Plan& plan, const Problem& problem,
                    const solver::Vector& x, double intercept) {
  SiteScore score;
  score.fit.set_rows_excluded(problem.rows_excluded);
  score.fit.set_intercept(intercept);
  score.fit.set_rows(problem.rows);
  score.fit.set_rows_dropped(problem.rows_dropped);
  const Family& family = FamilyOf(job);
  if (!family.has_target()) return score;

  const solver::Objective& objective = problem.objective;
  const solver::Vector predictors = objective.Predictors(x).array() + intercept;
  if (objective.partial != nullptr) {
    const auto deviance = [&](const solver::Vector& at) {
      return 2 * plan.weight() * objective.partial->At(at).value();
    };
    score.fit.set_weight(problem.weight);
    score.fit.set_deviance(deviance(predictors));
    score.fit.set_baseline(plan.weight() * objective.weights.dot(objective.targets));
    score.null_deviance = deviance(objective.offsets);
    return score;
  }
  const double mean =
      problem.share > 0 ? objective.weights.dot(objective.targets) / problem.share : 0;
  double deviance = 0;
  double residual = 0;
  double baseline = 0;
  for (solver::Index row = 0; row < predictors.size(); ++row) {
    const double t = predictors[row];
    const double y = objective.targets[row];
    const double weight = objective.weights[row] * plan.weight();
    if (weight == 0) continue;
    deviance += weight * DevianceAt(job, family, objective, t, y);
    residual += weight * (y - family.Mean(t));
    baseline += weight * family.Baseline(t, y, mean);
    score.null_deviance += weight * DevianceAt(job, family, objective, objective.offsets[row], y);
    score.likelihood_constant += family.LikelihoodConstant(y, weight);
  }
  score.fit.set_weight(problem.weight);
  score.fit.set_deviance(deviance);
  score.fit.set_residual(residual);
  score.fit.set_baseline(baseline);
  if (problem.held_out.size() == 0) return score;
  score.held_out_deviance = HeldOutDeviance(job, objective, problem.held_out, x);
  score.held_out_weight = problem.held_out.sum();
  return score;
}

double HeldOutDeviance(const v1::Job& job, const solver::Objective& objective,
                       const solver::Vector& weights, const solver::Vector& x) {
  const Family& family = FamilyOf(job);
  const solver::Vector predictors = objective.Predictors(x);
  double deviance = 0;
  for (solver::Index row = 0; row < weights.size(); ++row) {
    if (weights[row] == 0) continue;
    const double t =
        job.loss().empty() ? family.HeldOutPredictor(predictors[row]) : predictors[row];
    deviance += weights[row] * DevianceAt(job, family, objective, t, objective.targets[row]);
  }
  return deviance;
}

v1::SiteFit PooledFit(const v1::Job& job, const v1::Outcome& outcome) {
  v1::SiteFit total = outcome.pooled();
  for (const v1::SiteFit& fit : outcome.sites()) {
    total.set_weight(total.weight() + fit.weight());
    total.set_deviance(total.deviance() + fit.deviance());
    total.set_residual(total.residual() + fit.residual());
    total.set_baseline(total.baseline() + fit.baseline());
    total.set_pearson(total.pearson() + fit.pearson());
  }
  // Under --plain the tour's null deviance is that of a zero intercept.
  const v1::Plan& plan = outcome.end().plan();
  const bool off_null = job.plain() && plan.recipe().intercept();
  total.set_baseline(FamilyOf(job).PooledBaseline(
      total.baseline(), off_null ? plan.target().squares() : outcome.null_deviance()));
  return total;
}

v1::Quality QualityOf(const v1::Job& job, const v1::SiteFit& fit) {
  v1::Quality quality;
  if (!(fit.weight() > 0)) return quality;
  quality.set_deviance(fit.deviance());
  quality.set_mean_deviance(fit.deviance() / fit.weight());
  quality.set_mean_residual(fit.residual() / fit.weight());
  FamilyOf(job).AddQuality(fit, job.loss().empty(), quality);
  return quality;
}

}  // namespace walkman::model
