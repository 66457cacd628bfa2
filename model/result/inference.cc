#include "model/result/inference.h"

#include <boost/math/distributions/chi_squared.hpp>
#include <boost/math/distributions/normal.hpp>
#include <boost/math/distributions/students_t.hpp>

#include "base/text.h"
#include "model/families/family.h"
#include "model/job.h"
#include "model/limits.h"
#include "model/result/overdispersion.h"
#include "model/result/quality.h"
#include "model/terms/layout.h"
#include "model/vectors.h"
#include "solver/sparse_cholesky.h"

namespace walkman::model {
namespace {

// `wald` gives the statistic of some entries of x and their estimates, or NaN if there is none.
template <typename Wald>
void KeepTermTests(const Wald& wald, const solver::Vector& x, const v1::Plan& plan,
                   v1::Outcome& outcome) {
  const Layout layout(plan);
  const solver::Vector estimates = layout.Estimates(x);
  std::vector<std::string> untested;
  for (const Effect& effect : EffectsOf(plan.recipe())) {
    std::vector<int> terms;
    std::vector<solver::Index> slots;
    bool finite = true;
    for (int term = effect.first; term < effect.first + effect.count; ++term) {
      finite = finite && !std::ranges::binary_search(plan.unbounded(), term + 1);
      if (layout.Slot(term) >= 0) terms.push_back(term), slots.push_back(layout.Slot(term));
    }
    if (effect.count < 2 || terms.empty() || !finite) continue;
    const uint64_t clusters =
        outcome.findings().has_clusters() ? outcome.findings().clusters() : UINT64_MAX;
    const double statistic = clusters > terms.size() ? wald(slots, estimates(terms)) : std::nan("");
    if (std::isnan(statistic)) {
      untested.push_back(effect.Name());
      continue;
    }
    v1::TermTest& test = *outcome.add_term_tests();
    test.set_term(effect.Name());
    test.set_statistic(statistic);
    test.set_df(terms.size());
  }
  if (untested.empty()) return;
  outcome.mutable_findings()->add_notes(
      absl::StrCat("no test of ", ListNames(untested),
                   ": there are too few clusters or rows for its coefficients"));
}

// Of the t that tests a coefficient; 0 for the normal.
double FreedomOf(const v1::Result& result) {
  const Family* family = FindFamily(result.model());
  if (family != nullptr && !family->has_target())
    return std::max(static_cast<double>(result.rows()) - 1, 0.0);
  return result.has_dispersion() ? static_cast<double>(result.residual_df()) : 0;
}

void AddErrors(const solver::Vector& variances, const v1::Plan& plan, v1::Result& result) {
  const double df = FreedomOf(result);
  const boost::math::normal normal;
  const boost::math::students_t student(std::max(df, 1.0));
  const double reach = IntervalReach(result, 0.95);
  const Layout layout(plan);
  for (int k = 0, term = layout.intercept() ? -1 : 0; term < layout.terms(); ++k, ++term) {
    v1::Coefficient& coefficient = *result.mutable_coefficients(k);
    if (coefficient.aliased() || coefficient.infinite()) continue;
    const double error = std::sqrt(variances[term < 0 ? 0 : layout.Slot(term)]);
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

void AddCovariance(const v1::Outcome& outcome, double scale, v1::Result& result) {
  for (v1::TermTest test : outcome.term_tests()) {
    test.set_statistic(test.statistic() / scale);
    if (!std::isfinite(test.statistic()) || test.df() == 0) continue;
    test.set_p_value(ChiSquaredTail(test.statistic(), test.df()));
    *result.add_term_tests() = std::move(test);
  }
  if (outcome.covariance().empty() || result.coefficients_size() > kMaxCovarianceSize) return;
  const Layout layout(outcome.end().plan());
  const solver::Matrix covariance = solver::UnpackLower(View(outcome.covariance()), layout.size());
  std::vector<int> slots;
  for (int term = layout.intercept() ? -1 : 0; term < layout.terms(); ++term) {
    const bool known = result.coefficients(std::ssize(slots)).has_std_error();
    slots.push_back(!known ? -1 : term < 0 ? 0 : layout.Slot(term));
  }
  for (const int i : slots) {
    for (const int j : slots)
      result.add_covariance(i < 0 || j < 0 ? std::nan("") : scale * covariance(i, j));
  }
}

// The deviance, the likelihood and the dispersion of a model with no random intercept.
void AddLikelihood(const v1::Job& job, const v1::Outcome& outcome, v1::Result& result) {
  const v1::Plan& plan = outcome.end().plan();
  const auto rows = static_cast<double>(plan.rows());
  const double size = WalkSize(plan);
  const double df = std::max(rows - size, 0.0);
  const Family& family = FamilyOf(job);
  const bool known = family.traits().known_dispersion;
  if (!plan.rays().empty()) return;  // Those of the rows that are left would mislead.
  if (!family.has_events()) result.set_residual_df(static_cast<uint64_t>(df));
  // In these cases x = 0 is not the best model without features.
  const bool off_null =
      job.plain() || (family.NullIgnoresOffsets() && !plan.recipe().offset().empty());
  if (!(off_null && plan.recipe().intercept())) result.set_null_deviance(outcome.null_deviance());
  if (!known && df == 0) return;
  const v1::SiteFit pooled = PooledFit(job, outcome);
  if (!known) result.set_dispersion(family.Dispersion(pooled, df));
  const double misfit =
      family.Misfit(pooled.deviance(), rows, plan.weight()) + outcome.likelihood_constant();
  // Weights that repeat a row of counts are not further trials, which is how its constant took
  // them.
  const bool repeats = !job.weights().empty() && plan.recipe().target().starts_with("cbind(");
  if (!std::isfinite(misfit) || repeats) return;
  result.set_aic(misfit + 2 * size);
  result.set_log_likelihood((known ? 0 : 1) - misfit / 2);
}

}  // namespace

void KeepCovariance(solver::Matrix covariance, const solver::Vector& x, const v1::Plan& plan,
                    v1::Outcome& outcome) {
  covariance = Layout(plan).Covariance(std::move(covariance));
  Store(covariance.diagonal(), *outcome.mutable_variances());
  if (covariance.rows() <= kMaxCovarianceSize)
    Store(solver::PackLower(covariance), *outcome.mutable_covariance());
  const auto wald = [&](const std::vector<solver::Index>& slots, const solver::Vector& estimates) {
    constexpr double kSingular = 1e-13;
    const solver::Matrix own = covariance(slots, slots);
    if (!solver::DependentColumns(own, kSingular).empty()) return std::nan("");
    return estimates.dot(solver::Cholesky(own).Solve(estimates));
  };
  KeepTermTests(wald, x, plan, outcome);
}

void KeepSparseCovariance(const solver::Metric& information, const solver::Vector& x,
                          const v1::Plan& plan, v1::Outcome& outcome) {
  const solver::SparseCholesky factor(information);
  if (x.size() <= kMaxCovarianceSize) {
    solver::Matrix covariance(x.size(), x.size());
    for (solver::Index j = 0; j < x.size(); ++j)
      covariance.col(j) = factor.Solve(solver::Vector::Unit(x.size(), j));
    return KeepCovariance(std::move(covariance), x, plan, outcome);
  }
  const Layout layout(plan);
  solver::Vector variances = factor.InverseDiagonal();
  for (int term = 0; term < layout.terms(); ++term) {
    if (layout.Slot(term) >= 0) variances[layout.Slot(term)] /= std::pow(layout.Scale(term), 2);
  }
  if (layout.intercept())
    variances[0] = layout.InterceptRow().dot(factor.Solve(layout.InterceptRow()));
  Store(variances, *outcome.mutable_variances());
  // The inverse of the entries' covariance is what the other entries leave of their information.
  const auto wald = [&](const std::vector<solver::Index>& slots,
                        const solver::Vector& /*estimates*/) {
    solver::Vector tested = solver::Vector::Zero(x.size());
    tested(slots) = x(slots);
    const solver::Vector pull = information.Times(tested);
    return tested.dot(pull) - pull.dot(solver::SparseCholesky(information, 0, slots).Solve(pull));
  };
  KeepTermTests(wald, x, plan, outcome);
}

void AddInference(const v1::Job& job, const v1::Outcome& outcome, v1::Result& result) {
  const v1::Plan& plan = outcome.end().plan();
  const Family& family = FamilyOf(job);
  if (!family.has_target()) {
    const auto variances = family.SurveyedVariances(plan);
    if (variances && variances->size() == result.coefficients_size()) {
      AddErrors(*variances, plan, result);
    }
    return;
  }
  const bool mixed = plan.recipe().random_intercept();
  if (mixed) {
    result.set_site_sd(outcome.findings().site_sd());
    if (outcome.findings().has_dispersion()) result.set_dispersion(outcome.findings().dispersion());
    result.set_log_likelihood(outcome.findings().log_likelihood());
    result.set_aic(2 *
                   (WalkSize(plan) + (result.has_dispersion() ? 2 : 1) - result.log_likelihood()));
  } else {
    AddLikelihood(job, outcome, result);
  }
  const bool estimated = !family.traits().known_dispersion && !mixed;
  if (estimated && !result.has_dispersion()) {
    result.add_notes("no standard errors: there are no more rows than coefficients");
    return;
  }
  if (outcome.variances().empty()) {
    if (HasCrossProducts(plan.metric())) return;  // The outcome's notes say why.
    result.add_notes(absl::StrCat(
        "no standard errors or check for collinear columns: the ", result.metric(),
        " metric sends nothing of size p²",
        WalkSize(plan) > kMaxFullMetricSize
            ? absl::StrCat(", and the full one takes at most ", kMaxFullMetricSize, " coefficients")
            : ""));
    return;
  }
  NoteOverdispersion(job, outcome, result);
  if (IsRobust(job)) result.set_errors(job.cluster().empty() ? "robust" : "cluster");
  if (outcome.findings().has_clusters()) result.set_clusters(outcome.findings().clusters());
  const double scale = estimated && !IsRobust(job) ? result.dispersion() : 1;
  AddErrors(View(outcome.variances()) * scale, plan, result);
  AddCovariance(outcome, scale, result);
}

double IntervalReach(const v1::Result& result, double confidence) {
  const double df = FreedomOf(result);
  const double tail = (1 - confidence) / 2;
  return df > 0 ? quantile(complement(boost::math::students_t(df), tail))
                : quantile(complement(boost::math::normal(), tail));
}

double ChiSquaredTail(double statistic, double df) {
  return cdf(complement(boost::math::chi_squared(df), std::clamp(statistic, 0.0, 1e100)));
}

}  // namespace walkman::model
