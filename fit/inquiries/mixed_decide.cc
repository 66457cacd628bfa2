#include <numbers>

#include "fit/certificate.h"
#include "fit/inquiries/mixed.h"
#include "fit/score_bins.h"
#include "model/result/inference.h"

namespace walkman::fit {
namespace {

using solver::Index;
using solver::Matrix;
using solver::Vector;

constexpr uint32_t kMaxMixedRounds = 80;
constexpr double kLongestLogStep = 1.5;
constexpr double kMixedRounding = 1e-11;  // Of the objective, for each row.
constexpr double kLossRounding = 1e-15;   // Of the rows' losses, which a deviance is taken from.
constexpr double kNoInformation = 1e-9;  // On the variance, as a part of what the sites could give.

// The objective near a point, with x at its best for each variance.
struct Profile {
  double objective = 0;  // Minus the log-likelihood.
  Vector step = {};      // To the best x at this variance.
  Vector drift = {};     // Of that x with the variance.
  double slope = 0;      // In the variance.
  double curvature = 0;
  Matrix covariance = {};
  Vector units = {};  // The root of each coefficient's information.
  double dispersion = 1;
  bool informed = true;  // Whether the rows say anything of the variance.
};

// Least squares under one M.
struct Regression {
  explicit Regression(const Matrix& m)
      : size(m.rows() - 1),
        factor(m.topLeftCorner(size, size)),
        step(factor.Solve(m.col(size).head(size))),
        squares(m(size, size) - step.dot(m.col(size).head(size))) {}

  Index size;
  solver::Cholesky factor;
  Vector step;
  double squares;  // Of the residuals.
};

double ResidualDf(const v1::Plan& plan) {
  return static_cast<double>(plan.rows()) - model::WalkSize(plan);
}

Profile RestrictedProfile(const MixedSums& sums, const v1::Plan& plan) {
  const Regression fit(sums.matrices[0]);
  const Index size = fit.size;
  const Matrix inverse = fit.factor.Inverse();
  Vector residual(size + 1);
  residual << -fit.step, 1;
  const Vector pull = sums.matrices[1] * residual;
  const Matrix change = inverse * sums.matrices[1].topLeftCorner(size, size);
  const double df = ResidualDf(plan);
  Profile profile{
      .step = fit.step, .drift = inverse * pull.head(size), .dispersion = fit.squares / df};
  const double first = residual.dot(pull) / fit.squares;
  const double second =
      (residual.dot(sums.matrices[2] * residual) - 2 * pull.head(size).dot(profile.drift)) /
      fit.squares;
  const double most = sums.figures[MixedSums::kPrecisionSquared];
  const double information =
      most - inverse.cwiseProduct(sums.matrices[2].topLeftCorner(size, size)).sum() +
      change.cwiseProduct(change.transpose()).sum();
  profile.objective = (sums.figures[MixedSums::kValue] + fit.factor.LogDeterminant() +
                       df * (1 + std::log(2 * std::numbers::pi * profile.dispersion))) /
                          2 -
                      model::Layout(plan).LogDeterminant();
  profile.slope = (sums.figures[MixedSums::kPrecision] + change.trace() + df * first) / 2;
  profile.curvature = (df * (second - first * first) - information) / 2;
  profile.covariance = profile.dispersion * inverse;
  profile.units = (sums.matrices[0].diagonal().head(size) / profile.dispersion).cwiseSqrt();
  profile.informed = information > kNoInformation * most;
  return profile;
}

// The sums are in the standard deviation, of which the likelihood is an even function.
Profile MarginalProfile(const MixedSums& sums, double variance) {
  const Matrix& hessian = sums.matrices[0];
  const Index size = hessian.rows() - 1;
  const solver::Cholesky factor(hessian.topLeftCorner(size, size));
  const Vector cross = hessian.col(size).head(size);
  const Vector drift = -factor.Solve(cross);
  Profile profile{.objective = sums.figures[MixedSums::kValue],
                  .step = -factor.Solve(sums.vector.head(size)),
                  .drift = Vector::Zero(size),
                  .slope = hessian(size, size) / 2,
                  .curvature = sums.figures[MixedSums::kPrecisionSquared] / 2,
                  .covariance = factor.Inverse(),
                  .units = hessian.diagonal().head(size).cwiseSqrt()};
  if (variance == 0) return profile;
  const double sd = std::sqrt(variance);
  const double slope = sums.vector[size] + cross.dot(profile.step);
  const double curvature = hessian(size, size) + cross.dot(drift);
  profile.drift = drift / (2 * sd);
  profile.slope = slope / (2 * sd);
  profile.curvature = (curvature - slope / sd) / (4 * variance);
  profile.covariance += drift * drift.transpose() / curvature;
  return profile;
}

Inquiry AskAbout(const Vector& x, double variance, Inquiry inquiry) {
  v1::MixedStep& step = *inquiry.mutable_mixed();
  step.set_round(step.round() + 1);
  step.clear_scan();
  model::Store(x, *step.mutable_point()->mutable_x());
  step.mutable_point()->set_variance(variance);
  return inquiry;
}

Decision AfterScan(const Inquiry& inquiry, const MixedSums& sums, const Setting& setting) {
  const double sites = sums.figures[MixedSums::kSites];
  if (sites < 2)
    return EndWithoutEstimate(v1::BAD_INPUT, "a random intercept needs rows at two sites");
  if (setting.quadratic &&
      (static_cast<double>(setting.plan.rows()) <= sites || ResidualDf(setting.plan) < 1)) {
    return EndWithoutEstimate(
        v1::BAD_INPUT, "a random intercept needs more rows than sites, and than coefficients");
  }
  if (sums.figures[MixedSums::kImpureSites] == 0) {
    return EndWithoutEstimate(v1::SEPARATED,
                              "perfect separation: each site's rows are all of one class, so the "
                              "random intercept's variance grows without bound");
  }
  const v1::MixedStep& step = inquiry.mixed();
  Vector x = model::View(step.point().x());
  double least = HUGE_VAL;
  int best = 0;
  for (int k = 0; k < step.scan_size(); ++k) {
    const Regression fit(sums.matrices[k]);
    const double value =
        sums.vector[k] + (setting.quadratic ? fit.factor.LogDeterminant() +
                                                  ResidualDf(setting.plan) * std::log(fit.squares)
                                            : fit.squares);
    if (!(value < least) || !fit.step.allFinite()) continue;
    least = value;
    best = k;
    if (setting.quadratic) x = model::View(step.point().x()) + fit.step;
  }
  return AskAbout(x, step.scan(best), inquiry);
}

Decision ConcludeMixed(const Inquiry& inquiry, const Profile& profile, double error,
                       const Sums& sums, const Setting& setting) {
  const v1::MixedStep::Point& point = inquiry.mixed().point();
  Ending ending = EndAs(v1::CONVERGED, "");
  v1::Outcome& outcome = ending.outcome;
  outcome.set_measured(true);
  *outcome.mutable_sites() = UnpackFits(sums.fits);
  *outcome.mutable_end()->mutable_x() = point.x();
  Steering& steering = *outcome.mutable_end()->mutable_course() = inquiry.course();
  steering.set_objective(profile.objective / setting.plan.weight());
  steering.set_optimality(error);
  v1::Result& findings = *outcome.mutable_findings();
  findings.set_site_sd(std::sqrt(point.variance() * profile.dispersion));
  findings.set_log_likelihood(-profile.objective);
  if (setting.quadratic) findings.set_dispersion(profile.dispersion);
  if (point.variance() == 0) {
    findings.add_notes(
        "the sites differ no more than chance explains, so the random intercept's variance is "
        "zero");
  }
  model::KeepCovariance(profile.covariance, model::View(point.x()), setting.plan, outcome);
  if (!WantsScores(setting)) return ending;
  Inquiry next;
  *next.mutable_ranking()->mutable_point() = point;
  *next.mutable_outcome() = std::move(outcome);
  return next;
}

}  // namespace

Inquiry BeginMixed(const Vector& x, const Setting& setting, Steering steering) {
  Inquiry inquiry;
  steering.clear_held_out();
  *inquiry.mutable_course() = std::move(steering);
  v1::MixedStep& step = *inquiry.mutable_mixed();
  model::Store(x, *step.mutable_point()->mutable_x());
  // In half powers of ten. A linear model is a poor guide to another's variance above 3.
  const double least = setting.quadratic ? 0.1 / setting.plan.weight() : 1e-5;
  step.add_scan(0);
  for (int k = 0; k < (setting.quadratic ? 30 : 12); ++k)
    step.add_scan(least * std::pow(10, k / 2.0));
  return inquiry;
}

Decision DecideMixed(const Inquiry& inquiry, const Sums& sums, const Setting& setting) {
  const v1::MixedStep& step = inquiry.mixed();
  MixedSums total(step, setting.plan, setting.job);
  total.Unpack(sums.Of(Total::kInquiry, total.Count()));
  const bool overflow = total.figures[MixedSums::kOverflows] > 0;
  if (step.round() == 0 && !overflow) return AfterScan(inquiry, total, setting);

  const Vector x = model::View(step.point().x());
  const double variance = step.point().variance();
  const Profile profile = overflow            ? Profile{.objective = HUGE_VAL}
                          : setting.quadratic ? RestrictedProfile(total, setting.plan)
                                              : MarginalProfile(total, variance);
  const double rows = static_cast<double>(setting.plan.rows());
  const bool sound = std::isfinite(profile.objective + profile.slope + profile.curvature) &&
                     profile.step.allFinite() && profile.drift.allFinite();
  const double tolerance = model::Tolerance(setting.job);
  if ((step.round() > kMaxMixedRounds && tolerance > 0) || (!sound && !step.has_best())) {
    return EndWithoutEstimate(v1::STALLED,
                              "the random intercept's variance does not settle; within sites the "
                              "model may fit exactly, or separate the rows");
  }
  if (sound && !profile.informed) {
    return EndWithoutEstimate(v1::BAD_INPUT,
                              "the fixed terms already give each site its own intercept, so a "
                              "random one has no variance to estimate");
  }
  // The course still has the mean loss of the fit without the intercept.
  const double losses =
      setting.quadratic ? 0 : std::abs(inquiry.course().objective()) * setting.plan.weight();
  const double allowed = step.objective() + kMixedRounding * (std::abs(step.objective()) + rows) +
                         kLossRounding * losses;
  if (step.has_best() && (!sound || profile.objective > allowed)) {
    return AskAbout((x + model::View(step.best().x())) / 2, (variance + step.best().variance()) / 2,
                    inquiry);
  }

  // The variance of a site's mean is the intercept's and a part from its rows. In the log of that
  // the objective is convex for sites of one size, so the step is Newton's there.
  const double spread =
      total.figures[MixedSums::kPrecision] / total.figures[MixedSums::kPrecisionSquared];
  const double bend = profile.curvature * spread + profile.slope;
  const double log_step =
      bend > 0 ? -profile.slope / bend : -std::copysign(kLongestLogStep, profile.slope);
  const double next = std::max(
      0.0, variance + spread * std::expm1(std::clamp(log_step, -kLongestLogStep, kLongestLogStep)));
  const Vector move = profile.step + (next - variance) * profile.drift;
  const double error = std::max(std::abs(next - variance) / spread,
                                RelativeSize(move, x, profile.units, LeastSize(rows)));
  if (tolerance > 0 && error <= tolerance && (variance == 0 || bend > 0)) {
    return ConcludeMixed(inquiry, profile, error, sums, setting);
  }
  Inquiry onward = AskAbout(x + move, next, inquiry);
  *onward.mutable_mixed()->mutable_best() = step.point();
  onward.mutable_mixed()->set_objective(profile.objective);
  onward.mutable_course()->set_optimality(std::min(error, 1.0));
  return onward;
}

}  // namespace walkman::fit
