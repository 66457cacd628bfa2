#include "model/result/result.h"

#include <boost/math/distributions/normal.hpp>
#include <boost/math/distributions/students_t.hpp>

#include "absl/strings/ascii.h"
#include "base/text.h"
#include "model/families/family.h"
#include "model/job.h"
#include "model/limits.h"
#include "model/result/quality.h"
#include "model/saved_model.h"
#include "model/terms/layout.h"
#include "model/vectors.h"
#include "network/abilities.h"

namespace walkman::model {
namespace {

constexpr size_t kMaxMessageBytes = 1 << 16;
constexpr double kLargestLog = 700;  // Of a number that a double holds.

void AddCoefficients(const v1::Job& job, const v1::Checkpoint& end, v1::Result& result) {
  const Layout layout(end.plan());
  const solver::Vector x = View(end.x());
  const bool ratios = FamilyOf(job).traits().ratio != nullptr && job.loss().empty();
  const auto add = [&](std::string name, double estimate, bool aliased) {
    v1::Coefficient& coefficient = *result.add_coefficients();
    coefficient.set_name(std::move(name));
    coefficient.set_estimate(estimate);
    if (aliased) coefficient.set_aliased(true);
    if (ratios && !aliased && estimate < kLargestLog) coefficient.set_ratio(std::exp(estimate));
  };
  if (layout.intercept()) add("(intercept)", layout.Intercept(x), false);
  const solver::Vector estimates = layout.Estimates(x);
  std::vector<std::string> names = TermNames(end.plan().recipe());
  for (int term = 0; term < layout.terms(); ++term) {
    add(std::move(names[term]), estimates[term], layout.Slot(term) < 0);
  }
}

v1::SiteFit PooledFit(const v1::Job& job, const v1::Outcome& outcome) {
  v1::SiteFit total;
  for (const v1::SiteFit& fit : outcome.sites()) {
    total.set_weight(total.weight() + fit.weight());
    total.set_deviance(total.deviance() + fit.deviance());
    total.set_residual(total.residual() + fit.residual());
    total.set_baseline(total.baseline() + fit.baseline());
  }
  // Under --plain the tour's null deviance is that of a zero intercept.
  const v1::Plan& plan = outcome.end().plan();
  const bool off_null = job.plain() && plan.recipe().intercept();
  total.set_baseline(FamilyOf(job).PooledBaseline(
      total.baseline(), off_null ? plan.target().squares() : outcome.null_deviance()));
  return total;
}

void AddSites(const v1::JobRecord& record, v1::Result& result) {
  const v1::Outcome& outcome = record.outcome();
  if (outcome.sites().empty()) return;
  for (const v1::Member& member : record.members()) result.add_sites()->set_name(member.name());
  std::vector<std::string> empty;
  for (const v1::SiteFit& fit : outcome.sites()) {
    v1::SiteResult& site = *result.mutable_sites(static_cast<int>(fit.agent()));
    site.set_rows(fit.rows());
    site.set_rows_dropped(fit.rows_dropped());
    *site.mutable_quality() = QualityOf(record.job(), fit);
    if (fit.rows() == 0) empty.push_back(site.name());
  }
  *result.mutable_quality() = QualityOf(record.job(), PooledFit(record.job(), outcome));
  // For shares the deviance is not twice the log-loss.
  if (outcome.end().plan().recipe().labels().empty()) {
    result.mutable_quality()->clear_log_loss();
    for (v1::SiteResult& site : *result.mutable_sites()) site.mutable_quality()->clear_log_loss();
  }
  if (!empty.empty()) result.add_notes("no usable rows at: " + ListNames(empty));
}

// With `df` degrees of freedom, or normal if that is 0.
void AddInference(const solver::Vector& variances, double df, v1::Result& result) {
  const boost::math::normal normal;
  const boost::math::students_t student(std::max(df, 1.0));
  const double reach = df > 0 ? quantile(student, 0.975) : quantile(normal, 0.975);
  int slot = 0;
  for (v1::Coefficient& coefficient : *result.mutable_coefficients()) {
    if (coefficient.aliased()) continue;
    const double error = std::sqrt(variances[slot++]);
    if (!std::isfinite(error)) continue;
    coefficient.set_std_error(error);
    coefficient.set_lower(coefficient.estimate() - reach * error);
    coefficient.set_upper(coefficient.estimate() + reach * error);
    const double statistic = coefficient.estimate() / error;
    if (!std::isfinite(statistic)) continue;
    const double below = -std::min(std::abs(statistic), 1e100);
    coefficient.set_statistic(statistic);
    coefficient.set_p_value(2 * (df > 0 ? cdf(student, below) : cdf(normal, below)));
  }
}

// What R's summary(glm) adds to the estimates.
void AddLikelihoodSummary(const v1::Job& job, const v1::Outcome& outcome, v1::Result& result) {
  const v1::Plan& plan = outcome.end().plan();
  const auto rows = static_cast<double>(plan.rows());
  const double size = WalkSize(plan);
  const double df = std::max(rows - size, 0.0);
  const Family& family = FamilyOf(job);
  const bool known = family.traits().known_dispersion;
  result.set_residual_df(static_cast<uint64_t>(df));
  // In these cases x = 0 is not the best model without features.
  const bool off_null = job.plain() || (family.NullIgnoresOffsets() && !job.offset().empty());
  if (!(off_null && plan.recipe().intercept())) result.set_null_deviance(outcome.null_deviance());
  if (!known && df == 0) {
    result.add_notes("no standard errors: there are no more rows than coefficients");
    return;
  }
  const v1::SiteFit pooled = PooledFit(job, outcome);
  const double misfit = family.Misfit(pooled.deviance(), rows);
  if (std::isfinite(misfit)) result.set_aic(misfit + outcome.likelihood_constant() + 2 * size);
  const double dispersion = known ? 1 : family.Dispersion(pooled, df);
  if (!known) result.set_dispersion(dispersion);
  if (!outcome.variances().empty()) {
    AddInference(View(outcome.variances()) * dispersion, known ? 0 : df, result);
  } else {
    result.add_notes(absl::StrCat("no standard errors or check for collinear columns: the ",
                                  result.metric(), " metric sends nothing of size p²"));
  }
}

const char* UpdateUsed(const v1::JobRecord& record) {
  const v1::Job::Metric metric = record.outcome().end().plan().metric();
  if (SharedIn(record).newton && TakesNewtonSteps(record.job(), metric)) return "newton";
  return TakesGradientSteps(record.job()) ? "gradient" : "prox";
}

}  // namespace

absl::Status ValidateOutcome(const v1::Outcome& outcome, int agents) {
  const v1::Checkpoint& end = outcome.end();
  if (end.has_plan()) WALKMAN_RETURN_IF_ERROR(ValidatePlan(end.plan()));
  const int size = end.has_plan() ? WalkSize(end.plan()) : 0;
  bool whole = v1::State_IsValid(outcome.state()) && HasEnded(outcome.state()) &&
               outcome.message().size() <= kMaxMessageBytes && std::isfinite(outcome.seconds()) &&
               end.course().held_out_size() <= kMaxGrid && end.folds_size() <= kMaxFolds;
  for (const Numbers* numbers : {&end.x(), &outcome.variances()}) {
    whole = whole && (numbers->empty() || numbers->size() == size);
  }
  whole = whole && View(end.x()).allFinite();
  std::vector<bool> signed_in(agents, false);
  for (const v1::SiteFit& fit : outcome.sites()) {
    whole = whole && fit.agent() < signed_in.size() && !signed_in[fit.agent()];
    if (whole) signed_in[fit.agent()] = true;
  }
  if (outcome.state() == v1::CONVERGED && end.folds().empty()) {
    whole = whole && !end.x().empty() && outcome.measured() && outcome.sites_size() == agents;
  }
  return whole ? absl::OkStatus() : BadInput("the outcome is malformed or lacks a certificate");
}

v1::Result MakeResult(const v1::JobRecord& record) {
  const v1::Job& job = record.job();
  const v1::Outcome& outcome = record.outcome();
  const v1::Checkpoint& end = outcome.end();
  v1::Result result;
  result.set_version(network::Version());
  result.set_job(record.id());
  result.set_state(record.state());
  result.set_message(outcome.message());
  result.set_model(network::ModelName(job));
  result.set_format_version(FormatVersionFor(result));
  result.set_agents(record.members_size());
  result.set_rows(end.plan().rows());
  result.set_rows_dropped(end.plan().rows_dropped());
  result.set_objective(outcome.measured() ? end.course().objective() : std::nan(""));
  result.set_optimality(outcome.measured() ? end.course().optimality() : std::nan(""));
  result.set_hops(end.hops());
  result.set_depth(DepthOf(end));
  result.set_bytes(end.bytes());
  result.set_seconds(outcome.seconds());
  result.set_l1(record.l1());
  result.set_l2(job.l2());
  if (record.has_cross_validation()) *result.mutable_cross_validation() = record.cross_validation();
  *result.mutable_notes() = record.notes();
  result.mutable_notes()->MergeFrom(end.plan().notes());
  *result.mutable_gaps() = end.plan().gaps();
  if (end.x().empty()) return result;

  const Family& family = FamilyOf(job);
  *result.mutable_recipe() = end.plan().recipe();
  result.set_metric(absl::AsciiStrToLower(v1::Job::Metric_Name(end.plan().metric())));
  result.set_update(UpdateUsed(record));
  AddCoefficients(job, end, result);
  AddSites(record, result);
  if (job.beta() != 0 && end.course().retreats() > 0) {
    result.add_notes("the walk diverged at the --beta given, and went on with a larger one");
  }
  if (record.state() != v1::CONVERGED) return result;
  if (family.traits().concave || job.penalty() != v1::Job::LASSO) {
    result.add_notes("the problem is not convex: the certificate is of a stationary point");
  }
  if (!IsUnpenalized(job) || !job.loss().empty()) return result;
  if (family.has_target()) {
    AddLikelihoodSummary(job, outcome, result);
  } else if (const auto variances = family.SurveyedVariances(end.plan());
             variances && variances->size() == result.coefficients_size()) {
    AddInference(*variances, static_cast<double>(result.rows() - 1), result);
  }
  return result;
}

}  // namespace walkman::model
