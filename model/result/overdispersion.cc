#include "model/result/overdispersion.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/str_format.h"
#include "model/families/family.h"
#include "model/job.h"
#include "model/result/quality.h"

namespace walkman::model {
namespace {

constexpr double kRivalExcess = 0.5;  // Of the negative binomial's variance over its mean.
constexpr double kConvincingRatio = 1000;
constexpr double kNotableDispersion = 1.25;  // Standard errors should then be 12% larger.

// The log of the negative binomial's probability of the count over the Poisson's.
double LogRatioOf(double count, double mean) {
  // Past this, the terms below cancel to rounding, and both distributions are all but normal.
  constexpr double kNormalMean = 1e8;
  const double log_variance = std::log1p(kRivalExcess);
  if (mean > kNormalMean) {
    const double square = (count - mean) * (count - mean) / mean;
    return (square * kRivalExcess / (1 + kRivalExcess) - log_variance) / 2;
  }
  const double size = mean / kRivalExcess;
  return std::lgamma(count + size) - std::lgamma(size) - count * std::log(size) -
         (count + size) * log_variance + mean;
}

bool IsWholeCount(double value) { return std::abs(value - std::round(value)) < 1e-6; }

// A weighted row is either a count, or a rate whose weight is its exposure. Where it could be
// both, the reading that looks more like a Poisson count is taken.
double WeightedLogRatio(double y, double mean, double weight) {
  const double as_rate = LogRatioOf(weight * y, weight * mean);
  if (!IsWholeCount(y) || std::abs(weight - 1) < 1e-12) return as_rate;
  const double as_count = LogRatioOf(y, mean);
  return IsWholeCount(weight * y) ? std::min(as_rate, as_count) : as_count;
}

}  // namespace

bool ChecksOverdispersion(const v1::Job& job) {
  return FamilyOf(job).traits().equidispersed && job.loss().empty() && IsUnpenalized(job) &&
         !IsRobust(job);
}

void MeasureOverdispersion(const v1::Job& job, const v1::Plan& plan, const Problem& problem,
                           const solver::Vector& x, double intercept, v1::SiteFit& fit) {
  if (!ChecksOverdispersion(job)) return;
  const Family& family = FamilyOf(job);
  const solver::Objective& objective = problem.objective;
  const solver::Vector predictors = objective.Predictors(x);
  double pearson = 0;
  double log_ratio = 0;
  for (solver::Index row = 0; row < predictors.size(); ++row) {
    const double weight = objective.weights[row] * plan.weight();
    const double mean = family.Mean(predictors[row] + intercept);
    if (!(weight * mean > 0)) continue;
    const double y = objective.targets[row];
    pearson += weight * (y - mean) * (y - mean) / mean;
    log_ratio += WeightedLogRatio(y, mean, weight);
  }
  fit.set_pearson(pearson);
  // The Poisson family has no baseline of its own, so the field carries the site's log of the
  // likelihood ratio. Like any baseline it is added over sites, under masks in a private job.
  fit.set_baseline(log_ratio);
}

void NoteOverdispersion(const v1::Job& job, const v1::Outcome& outcome, v1::Result& result) {
  if (!ChecksOverdispersion(job)) return;
  const v1::Plan& plan = outcome.end().plan();
  const v1::SiteFit pooled = PooledFit(job, outcome);
  const auto rows = static_cast<double>(plan.rows());
  // Whole weights may say how often each row occurred, and then every occurrence is a degree of
  // freedom. Only their total is known here. This reading gives the smaller dispersion.
  const bool repeats = IsWholeCount(plan.weight()) && plan.weight() > rows + 0.5;
  const double df = (repeats ? plan.weight() : rows) - WalkSize(plan);
  const double dispersion = pooled.pearson() / df;
  // Other weights may be sampling weights. Poisson counts then make this about 1.
  const double per_weight = repeats ? dispersion : dispersion * rows / plan.weight();
  const double log_ratio = pooled.baseline();  // See MeasureOverdispersion.
  if (!(df > 0 && dispersion > kNotableDispersion &&
        std::max(per_weight, 1 / per_weight) > kNotableDispersion &&
        log_ratio > std::log(kConvincingRatio))) {
    return;
  }
  // With other weights or a random intercept, the root of the dispersion is not the errors' factor.
  const bool mixed = plan.recipe().random_intercept();
  const std::string factor =
      mixed || (!job.weights().empty() && !repeats)
          ? ""
          : absl::StrFormat(", by a factor of about %.2g", std::sqrt(dispersion));
  const std::string robust = absl::StrCat(
      "use --robust", mixed ? ", with .site as a term in place of the random intercept" : "");
  // A sandwich takes a row for one observation, however often it occurred.
  const std::string advice =
      !repeats ? robust
               : absl::StrCat(mixed ? "give each observation its own row" : "multiply them by that",
                              ". Only if each row is one observation, ", robust);
  result.add_notes(absl::StrFormat(
      "the counts are overdispersed: %sPearson's chi-squared is %.3g times its %.0f degrees of "
      "freedom, so the standard errors are too small%s; %s",
      repeats ? "with the weights as frequencies, " : "", dispersion, df, factor, advice));
}

}  // namespace walkman::model
