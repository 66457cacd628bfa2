#include "model/result/result.h"

#include "absl/time/time.h"
#include "base/text.h"
#include "model/families/family.h"
#include "model/job.h"
#include "model/limits.h"
#include "model/result/between_sites.h"
#include "model/result/inference.h"
#include "model/result/labels.h"
#include "model/result/quality.h"
#include "model/saved_model.h"
#include "model/terms/layout.h"
#include "model/vectors.h"
#include "network/abilities.h"
#include "network/job_words.h"

namespace walkman::model {
namespace {

constexpr size_t kMaxMessageBytes = 1 << 16;
constexpr double kLargestLog = 700;  // Of a number that a double holds.

// Of a coefficient, counting the intercept as 0. An earlier ray outruns a later one.
double LimitAlong(const v1::Plan& plan, int coefficient) {
  for (const v1::Check::Ray& ray : plan.rays()) {
    if (ray.coefficients(coefficient) != 0)
      return std::copysign(HUGE_VAL, ray.coefficients(coefficient));
  }
  return std::nan("");
}

void AddCoefficients(const v1::Job& job, const v1::Checkpoint& end, v1::Result& result) {
  const Layout layout(end.plan());
  const solver::Vector x = View(end.x());
  const bool ratios = FamilyOf(job).traits().ratio != nullptr && job.loss().empty();
  const solver::Vector estimates = layout.Estimates(x);
  std::vector<std::string> names = TermNames(end.plan().recipe());
  for (int term = layout.intercept() ? -1 : 0; term < layout.terms(); ++term) {
    v1::Coefficient& coefficient = *result.add_coefficients();
    coefficient.set_name(term < 0 ? "(intercept)" : std::move(names[term]));
    const double estimate = term < 0 ? layout.Intercept(x) : estimates[term];
    coefficient.set_estimate(estimate);
    if (std::ranges::binary_search(end.plan().unbounded(), term + 1)) {
      coefficient.set_infinite(true);
      coefficient.set_estimate(LimitAlong(end.plan(), term + 1));
    } else if (term >= 0 && layout.Slot(term) < 0) {
      coefficient.set_aliased(true);
    } else if (ratios && estimate < kLargestLog) {
      coefficient.set_ratio(std::exp(estimate));
    }
  }
}

void AddOwnFit(const v1::SiteFit& fit, const v1::Result& result, v1::SiteResult& site) {
  if (!fit.unfitted().empty()) site.set_unfitted(fit.unfitted());
  if (fit.coefficients_size() != result.coefficients_size()) return;
  *site.mutable_coefficients() = fit.coefficients();
  for (int k = 0; k < site.coefficients_size(); ++k) {
    site.mutable_coefficients(k)->set_name(result.coefficients(k).name());
  }
}

void AddSites(const v1::JobRecord& record, v1::Result& result) {
  const v1::Outcome& outcome = record.outcome();
  if (outcome.sites().empty() && !outcome.has_pooled()) return;
  for (const v1::Member& member : record.members()) {
    if (!outcome.sites().empty()) result.add_sites()->set_name(member.name());
  }
  std::vector<std::string> empty;
  for (const v1::SiteFit& fit : outcome.sites()) {
    v1::SiteResult& site = *result.mutable_sites(static_cast<int>(fit.agent()));
    site.set_rows(fit.rows());
    site.set_rows_dropped(fit.rows_dropped());
    site.set_rows_excluded(fit.rows_excluded());
    if (result.recipe().random_intercept() && result.state() == v1::CONVERGED)
      site.set_intercept(fit.intercept());
    AddOwnFit(fit, result, site);
    *site.mutable_quality() = QualityOf(record.job(), fit);
    if (fit.rows() == 0) empty.push_back(site.name());
  }
  *result.mutable_quality() = QualityOf(record.job(), PooledFit(record.job(), outcome));
  // For shares the deviance is not twice the log-loss.
  if (outcome.end().plan().recipe().labels().empty()) {
    result.mutable_quality()->clear_log_loss();
    for (v1::SiteResult& site : *result.mutable_sites()) site.mutable_quality()->clear_log_loss();
  }
  // At a limit, the sums are only of the rows that are left.
  if (!outcome.end().plan().rays().empty()) {
    result.clear_quality();
    for (v1::SiteResult& site : *result.mutable_sites()) site.clear_quality();
  }
  if (!empty.empty()) result.add_notes("no usable rows at: " + ListNames(empty));
}

const char* UpdateUsed(const v1::JobRecord& record) {
  const v1::Job::Metric metric = record.outcome().end().plan().metric();
  if (SharedIn(record).newton && TakesNewtonSteps(record.job(), metric)) return "newton";
  if (SharedIn(record).wide && TakesQuasiNewtonSteps(record.job(), metric)) return "quasi-newton";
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
  whole = whole && View(end.x()).allFinite() &&
          (outcome.covariance().empty() || outcome.covariance_size() == solver::LowerSize(size));
  std::vector<bool> signed_in(agents, false);
  for (const v1::SiteFit& fit : outcome.sites()) {
    whole = whole && fit.agent() < signed_in.size() && !signed_in[fit.agent()];
    if (whole) signed_in[fit.agent()] = true;
  }
  if (outcome.state() == v1::CONVERGED && end.folds().empty()) {
    const bool certified = !end.x().empty() && outcome.measured();
    whole = whole && (certified || !outcome.findings().description().empty()) &&
            outcome.sites_size() == (outcome.has_pooled() ? 0 : agents);
  }
  return whole ? absl::OkStatus() : BadInput("the outcome is malformed or lacks a certificate");
}

v1::Result WithoutFigures(const v1::Result& result) {
  v1::Result brief;
  brief.set_job(result.job());
  brief.set_state(result.state());
  brief.set_message(result.message());
  brief.set_model(result.model());
  brief.set_private_(result.private_());
  brief.set_submitter(result.submitter());
  *brief.mutable_arguments() = result.arguments();
  return brief;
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
  result.set_private_(job.private_());
  result.set_agents(record.members_size());
  result.set_rows(end.plan().rows());
  result.set_rows_dropped(end.plan().rows_dropped());
  result.set_rows_excluded(end.plan().rows_excluded());
  for (std::string& word : network::WordsOf(job)) result.add_arguments(std::move(word));
  result.set_objective(outcome.measured() ? end.course().objective() : std::nan(""));
  result.set_optimality(outcome.measured() ? end.course().optimality() : std::nan(""));
  result.set_hops(end.hops());
  result.set_relayed_hops(end.relayed_hops());
  result.set_submitter(record.owner());
  if (record.submitted() > 0) {
    result.set_submitted_at(absl::FormatTime("%Y-%m-%dT%H:%M:%SZ",
                                             absl::UnixEpoch() + absl::Seconds(record.submitted()),
                                             absl::UTCTimeZone()));
  }
  result.set_depth(DepthOf(end));
  result.set_bytes(end.bytes());
  result.set_seconds(outcome.seconds());
  result.set_l1(record.l1());
  result.set_l2(job.l2());
  if (record.has_cross_validation()) *result.mutable_cross_validation() = record.cross_validation();
  *result.mutable_notes() = record.notes();
  result.mutable_notes()->MergeFrom(end.plan().notes());
  result.mutable_notes()->MergeFrom(outcome.findings().notes());
  *result.mutable_gaps() = end.plan().gaps();
  *result.mutable_description() = outcome.findings().description();
  *result.mutable_groups() = outcome.findings().groups();
  if (outcome.findings().exact_quartiles()) result.set_exact_quartiles(true);
  if (!result.description().empty()) AddSites(record, result);
  if (end.x().empty()) return result;

  const Family& family = FamilyOf(job);
  *result.mutable_recipe() = end.plan().recipe();
  result.set_metric(
      network::ChoiceOf(*v1::Job::Metric_descriptor()->FindValueByNumber(end.plan().metric())));
  result.set_update(UpdateUsed(record));
  AddCoefficients(job, end, result);
  AddLabels(result);
  result.set_format_version(FormatVersionFor(result));
  AddSites(record, result);
  if (job.beta() != 0 && end.course().retreats() > 0) {
    result.add_notes("the walk diverged at the --beta given, and went on with a larger one");
  }
  const v1::Result& findings = outcome.findings();
  if (findings.quality().has_auc()) result.mutable_quality()->set_auc(findings.quality().auc());
  *result.mutable_calibration() = findings.calibration();
  if (record.state() != v1::CONVERGED && record.state() != v1::SEPARATED) return result;
  if (family.traits().concave || job.penalty() != v1::Job::LASSO) {
    result.add_notes("the problem is not convex: the certificate is of a stationary point");
  }
  if (!IsUnpenalized(job) || !job.loss().empty()) return result;
  AddInference(job, outcome, result);
  if (job.by_site()) CompareSites(result);
  return result;
}

}  // namespace walkman::model
