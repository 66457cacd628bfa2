#include "model/result/quality.h"

#include "model/families/family.h"

namespace walkman::model {

SiteScore ScoreSite(const v1::Job& job, const v1::Plan& plan, const Problem& problem,
                    const solver::Vector& x) {
  SiteScore score;
  score.fit.set_rows(problem.rows);
  score.fit.set_rows_dropped(problem.rows_dropped);
  const Family& family = FamilyOf(job);
  if (!family.has_target()) return score;

  const solver::Objective& objective = problem.objective;
  const bool own_loss = job.loss().empty();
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
    const auto deviance_at = [&](double at) {
      const double loss = objective.loss->At(at, y).value;
      return own_loss ? family.Deviance(loss, y) : 2 * loss;  // Taken to have the minimum 0.
    };
    if (weight == 0) {
      if (problem.held_out.size() == 0) continue;
      score.held_out_deviance +=
          problem.held_out[row] * deviance_at(own_loss ? family.HeldOutPredictor(t) : t);
      continue;
    }
    deviance += weight * deviance_at(t);
    residual += weight * (y - family.Mean(t));
    baseline += weight * family.Baseline(t, y, mean);
    score.null_deviance += weight * deviance_at(objective.offsets[row]);
    score.likelihood_constant += family.LikelihoodConstant(y, weight);
  }
  score.fit.set_weight(problem.share * plan.weight());
  score.fit.set_deviance(deviance);
  score.fit.set_residual(residual);
  score.fit.set_baseline(baseline);
  score.held_out_weight = problem.held_out.sum();
  return score;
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
