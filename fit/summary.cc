#include "fit/summary.h"

#include "base/text.h"
#include "fit/sandwich_check.h"
#include "fit/score_bins.h"
#include "model/families/family.h"
#include "model/job.h"
#include "model/result/inference.h"
#include "model/result/labels.h"
#include "model/result/overdispersion.h"
#include "model/result/quality.h"
#include "solver/partial_likelihood.h"

namespace walkman::fit {
namespace {

using solver::Index;
using solver::Matrix;
using solver::Vector;

// With fewer, a sandwich is known to be too small, often by much.
constexpr uint64_t kFewClusters = 20;

Vector RowSlopes(const solver::Objective& objective, const Vector& predictors) {
  Vector slopes = Vector::Zero(predictors.size());
  for (Index row = 0; row < slopes.size(); ++row) {
    if (objective.weights[row] == 0) continue;
    slopes[row] =
        objective.weights[row] * objective.loss->At(predictors[row], objective.targets[row]).slope;
  }
  return slopes;
}

// Σ score scoreᵀ over the rows, or over the clusters if `clusters` is above 0.
Matrix MeatOf(const model::Problem& problem, const Vector& x, Index clusters) {
  const solver::Objective& objective = problem.objective;
  const Vector predictors = objective.Predictors(x);
  const bool partial = objective.partial != nullptr;
  const Vector slopes = partial ? Vector() : RowSlopes(objective, predictors);
  if (!partial && clusters == 0) return objective.design.Gram(slopes.cwiseAbs2());
  const auto point = partial ? std::optional(objective.partial->At(predictors)) : std::nullopt;
  const Index units = clusters > 0 ? clusters : predictors.size();
  Matrix scores = Matrix::Zero(units, objective.size());
  for (Index j = 0; j < scores.cols(); ++j) {
    const Vector column = objective.design.Column(j);
    const Vector by_row = partial ? point->Scores(column) : column.cwiseProduct(slopes);
    for (Index row = 0; row < by_row.size(); ++row)
      scores(clusters > 0 ? problem.clusters[row] : row, j) += by_row[row];
  }
  return solver::Design(std::move(scores)).Gram(Vector::Ones(units));
}

void NoteMissingVariances(const std::vector<int>& coefficients, const Setting& setting,
                          v1::Result& findings) {
  if (coefficients.empty()) return;
  const std::vector<std::string> labels = model::CoefficientLabels(setting.plan.recipe());
  std::vector<std::string> names(coefficients.size());
  std::ranges::transform(coefficients, names.begin(), [&](int k) { return labels[k]; });
  const bool may_be_tied = !model::FamilyOf(setting.job).has_events();
  findings.add_notes(absl::StrCat(
      "do not trust the robust standard error or p-value of ", ListNames(names),
      ": the sandwich gets next to no variance from some rows that the estimate rests on, as when "
      "a level or its reference ",
      setting.job.cluster().empty() ? "has only one row" : "lies within one cluster",
      !may_be_tied                  ? ""
      : CountsRowsOfLevels(setting) ? ", or only one outcome"
                                    : "; but if those are many independent rows with one outcome, "
                                      "only an error near zero is wrong"));
}

}  // namespace

void MeasureSummary(const Setting& setting, const SiteRows& rows, const Vector& x, Sums& sums) {
  const v1::Job& job = setting.job;
  const model::Problem& problem = rows.problem;
  model::SiteScore score = model::ScoreSite(job, setting.plan, problem, x);
  score.fit.set_agent(rows.agent);
  if (setting.diagnostics)
    model::MeasureOverdispersion(job, setting.plan, problem, x, 0, score.fit);
  sums.fits = PackFits({&score.fit, &score.fit + 1});
  sums.Add(Total::kNullDeviance, score.null_deviance);
  sums.Add(Total::kLikelihoodConstant, score.likelihood_constant);
  sums.Add(Total::kHeldOutDeviance, score.held_out_deviance);
  sums.Add(Total::kHeldOutWeight, score.held_out_weight);
  if (problem.rows == 0 || setting.plan.recipe().random_intercept()) return;

  if (WantsScores(setting)) sums.scores = MeasureScores(setting.plan, problem, x, 0);
  if (!setting.method.full() || !model::IsUnpenalized(job)) return;
  if (model::FamilyOf(job).traits().unit_information) {
    setting.method.AddGram(Total::kInformation, problem.objective.design, problem.objective.weights,
                           {}, sums);
  }
  if (!model::IsRobust(job)) return;
  const Index clusters = job.cluster().empty() ? 0 : 1 + std::ranges::max(problem.clusters);
  sums.Add(Total::kClusters, static_cast<double>(clusters));
  sums.Add(Total::kMeat, solver::PackLower(MeatOf(problem, x, clusters)));
}

void AddCovariance(const ClosedTour& tour, const Setting& setting, v1::Outcome& outcome) {
  const solver::Metric information = tour.sums.Has(Total::kInformation)
                                         ? setting.method.GramIn(tour.sums, Total::kInformation)
                                         : tour.pooled;
  if (setting.method.sparse()) {
    return model::KeepSparseCovariance(information.Scaled(setting.plan.weight()), tour.question.x,
                                       setting.plan, outcome);
  }
  const Matrix bread = solver::Inverted(information.full);
  if (!model::IsRobust(setting.job)) {
    return model::KeepCovariance(bread / setting.plan.weight(), tour.question.x, setting.plan,
                                 outcome);
  }
  double correction = 1;
  if (!setting.job.cluster().empty()) {
    const double clusters = std::clamp(tour.sums.Of(Total::kClusters), 0.0, 1e18);
    v1::Result& findings = *outcome.mutable_findings();
    if (!(clusters >= 2))
      return findings.add_notes("no standard errors: --cluster needs two clusters");
    findings.set_clusters(static_cast<uint64_t>(clusters));
    if (findings.clusters() < kFewClusters) {
      findings.add_notes(absl::StrCat("with only ", findings.clusters(),
                                      " clusters, the standard errors tend to be too small"));
    }
    if (!setting.job.no_cluster_adjust()) correction = clusters / (clusters - 1);
  }
  NoteMissingVariances(CoefficientsLackingVariance(information.full, bread, tour.sums, setting),
                       setting, *outcome.mutable_findings());
  model::KeepCovariance(
      correction * bread * setting.method.GramIn(tour.sums, Total::kMeat).full * bread,
      tour.question.x, setting.plan, outcome);
}

}  // namespace walkman::fit
