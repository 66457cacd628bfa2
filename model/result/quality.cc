#include "model/result/quality.h"

#include "model/families/family.h"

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
                    const solver::Vector& x) {
  SiteScore score;
  score.fit.set_rows(problem.rows);
  score.fit.set_rows_dropped(problem.rows_dropped);
  const Family& family = FamilyOf(job);
  if (!family.has_target()) return score;

  const solver::Objective& objective = problem.objective;
  const solver::Vector predictors = objective.design.Times(x) + objective.offsets;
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
  const solver::Vector predictors = objective.design.Times(x) + objective.offsets;
  double deviance = 0;
  for (solver::Index row = 0; row < weights.size(); ++row) {
    if (weights[row] == 0) continue;
    const double t =
        job.loss().empty() ? family.HeldOutPredictor(predictors[row]) : predictors[row];
    deviance += weights[row] * DevianceAt(job, family, objective, t, objective.targets[row]);
  }
  return deviance;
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
