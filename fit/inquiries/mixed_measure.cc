#include "fit/inquiries/mixed.h"
#include "model/families/family.h"
#include "model/result/overdispersion.h"
#include "model/result/quality.h"
#include "solver/quadrature.h"

namespace walkman::fit {
namespace {

using solver::Index;
using solver::Matrix;
using solver::Vector;

constexpr int kMaxScan = 40;

// The site's rows as a linear model near x, in a part about their mean and the mean itself.
struct WorkingRows {
  WorkingRows(const solver::Objective& objective, double scale, const Vector& x) {
    const Vector predictors = objective.Predictors(x);
    Vector weights = Vector::Zero(predictors.size());
    Vector pulls = weights;  // Each row's weight times its residual.
    for (Index row = 0; row < weights.size(); ++row) {
      if (objective.weights[row] == 0) continue;
      const solver::LossTerms terms = objective.loss->At(predictors[row], objective.targets[row]);
      weights[row] = scale * objective.weights[row] * terms.curvature;
      pulls[row] = -scale * objective.weights[row] * terms.slope;
    }
    const Index last = objective.size();
    weight = weights.sum();
    mean.setZero(last + 1);
    within.setZero(last + 1, last + 1);
    if (weight == 0) return;
    mean << objective.design.TransposeTimes(weights) / weight, pulls.sum() / weight;
    pulls -= mean[last] * weights;
    within.topLeftCorner(last, last) =
        objective.design.Gram(weights) - weight * mean.head(last) * mean.head(last).transpose();
    within.col(last).head(last) =
        objective.design.TransposeTimes(pulls) - pulls.sum() * mean.head(last);
    within.row(last).head(last) = within.col(last).head(last).transpose().eval();
    // Where the dispersion is known this is the same at every variance, and may be huge.
    if (objective.loss->quadratic()) {
      within(last, last) =
          (weights.array() > 0).select(pulls.array().square() / weights.array(), 0).sum();
    }
  }

  double Precision(double variance) const { return weight / (1 + variance * weight); }
  Matrix Between() const { return mean * mean.transpose(); }

  double weight;
  Vector mean;
  Matrix within;
};

bool IsPure(const solver::Objective& objective) {
  std::set<int> directions;
  for (Index row = 0; row < objective.targets.size(); ++row) {
    if (objective.weights[row] > 0)
      directions.insert(objective.loss->FallingDirection(objective.targets[row]));
  }
  return directions.size() == 1 && !directions.contains(0);
}

void MeasureScan(const v1::MixedStep& step, const WorkingRows& rows, MixedSums& own) {
  for (int k = 0; k < step.scan_size(); ++k) {
    own.vector[k] = std::log1p(step.scan(k) * rows.weight);
    own.matrices[k] = rows.within + rows.Precision(step.scan(k)) * rows.Between();
  }
}

}  // namespace

MixedSums::MixedSums(const v1::MixedStep& step, const v1::Plan& plan, const v1::Job& job)
    : figures(Vector::Zero(kFigures)) {
  const int side = model::WalkSize(plan) + 1;
  const bool linear = model::FamilyOf(job).loss().quadratic();
  const bool scans = step.round() == 0;
  vector.setZero(scans ? step.scan_size() : linear ? 0 : side);
  matrices.assign(scans ? step.scan_size() : linear ? 3 : 1, Matrix::Zero(side, side));
}

int64_t MixedSums::Count() const {
  return kFigures + vector.size() + std::ssize(matrices) * solver::LowerSize(matrices[0].rows());
}

Vector MixedSums::Pack() const {
  Vector totals(Count());
  totals.head(kFigures) = figures;
  totals.segment(kFigures, vector.size()) = vector;
  const Index each = solver::LowerSize(matrices[0].rows());
  for (Index k = 0; k < std::ssize(matrices); ++k) {
    totals.segment(kFigures + vector.size() + k * each, each) = solver::PackLower(matrices[k]);
  }
  return totals;
}

void MixedSums::Unpack(const Vector& totals) {
  figures = totals.head(kFigures);
  vector = totals.segment(kFigures, vector.size());
  const Index side = matrices[0].rows();
  const Index each = solver::LowerSize(side);
  for (Index k = 0; k < std::ssize(matrices); ++k) {
    matrices[k] =
        solver::UnpackLower(totals.segment(kFigures + vector.size() + k * each, each), side);
  }
}

bool IsSound(const v1::MixedStep::Point& point, const v1::Plan& plan) {
  return point.x_size() == model::WalkSize(plan) && model::View(point.x()).allFinite() &&
         point.variance() >= 0 && std::isfinite(point.variance());
}

bool IsSound(const v1::MixedStep& step, const v1::Plan& plan) {
  const auto is_variance = [](double variance) { return variance >= 0 && std::isfinite(variance); };
  return plan.recipe().random_intercept() && IsSound(step.point(), plan) &&
         (!step.has_best() || IsSound(step.best(), plan)) &&
         step.scan().empty() == (step.round() > 0) && step.scan_size() <= kMaxScan &&
         std::ranges::all_of(step.scan(), is_variance);
}

double LikeliestIntercept(const model::Problem& problem, const v1::Plan& plan, const Vector& x,
                          double variance) {
  if (variance == 0 || problem.rows == 0) return 0;
  return solver::RandomIntercept(problem.objective, plan.weight(), x, std::sqrt(variance)).mode();
}

Sums MeasureMixed(const v1::MixedStep& step, const Setting& setting, const SiteRows& rows) {
  const v1::Plan& plan = setting.plan;
  const solver::Objective& objective = rows.problem.objective;
  const Vector x = model::View(step.point().x());
  const double variance = step.point().variance();
  MixedSums own(step, plan, setting.job);
  model::SiteScore score;
  double precision = 0;
  if (rows.problem.share == 0) {
    score = model::ScoreSite(setting.job, plan, rows.problem, x);
  } else if (step.round() == 0) {
    MeasureScan(step, WorkingRows(objective, plan.weight(), x), own);
  } else if (setting.quadratic) {
    const WorkingRows working(objective, plan.weight(), x);
    precision = working.Precision(variance);
    score = model::ScoreSite(setting.job, plan, rows.problem, x,
                             variance * precision * working.mean[x.size()]);
    own.figures[MixedSums::kValue] =
        std::log1p(variance * working.weight) + score.likelihood_constant;
    own.matrices = {working.within + precision * working.Between(),
                    -std::pow(precision, 2) * working.Between(),
                    2 * std::pow(precision, 3) * working.Between()};
  } else {
    const solver::RandomIntercept site(objective, plan.weight(), x, std::sqrt(variance));
    const double curvature = site.curvature_at_mode();
    precision = curvature / (1 + variance * curvature);
    score = model::ScoreSite(setting.job, plan, rows.problem, x, site.mode());
    solver::RandomIntercept::Derivatives integral = site.Integrate();
    if (setting.diagnostics)
      model::MeasureOverdispersion(setting.job, plan, rows.problem, x, site.mode(), score.fit);
    own.figures[MixedSums::kValue] =
        integral.value_beyond_loss + (score.fit.deviance() + score.likelihood_constant) / 2;
    own.vector = std::move(integral.gradient);
    own.matrices = {std::move(integral.hessian)};
  }
  own.figures[MixedSums::kSites] = rows.problem.share > 0 ? 1 : 0;
  own.figures[MixedSums::kImpureSites] = rows.problem.share > 0 && !IsPure(objective) ? 1 : 0;
  own.figures[MixedSums::kPrecision] = precision;
  own.figures[MixedSums::kPrecisionSquared] = precision * precision;
  Vector totals = own.Pack();
  Sums sums;
  if (!totals.allFinite()) totals = Vector::Unit(totals.size(), MixedSums::kOverflows);
  sums.Add(Total::kInquiry, totals);
  score.fit.set_agent(rows.agent);
  if (step.round() > 0) sums.fits = PackFits({&score.fit, &score.fit + 1});
  return sums;
}

}  // namespace walkman::fit
