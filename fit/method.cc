#include "fit/method.h"

#include <algorithm>

#include "model/families/family.h"
#include "model/job.h"
#include "model/terms/layout.h"
#include "solver/penalty.h"

namespace walkman::fit {
namespace {

using solver::Metric;
using solver::Vector;
using v1::Job;

// The weight of a site's own curvature in M_i. The nearer to 1, the nearer the update is to
// Newton's, until sites with few rows become too slack. A diagonal is a rougher guide, so it gets
// more of the common part.
constexpr double kOwnFull = 0.98;
constexpr double kOwnDiagonal = 0.9;

// The floor, relative to the diagonal. Without a penalty, collinear columns have been set aside and
// only rounding is left to cover.
constexpr double kRegularFloor = 1e-14;
constexpr double kPenalizedFloor = 1e-10;
constexpr double kNoCurvature = 1e-290;  // The floor of less than this would underflow.

// The x-step stays convex if the stiffness is this many times the penalty's concavity.
constexpr double kConcavityMargin = 1.5;

// Beta as a multiple of the Lipschitz constant. The gradient form is unstable below 2. A concave
// loss is unstable below 1 and rings until well above it.
constexpr double kGradientBeta = 2.5;
constexpr double kConcaveGradientBeta = 3;
constexpr double kConcaveProxBeta = 4;
constexpr double kStiffBeta = 30;  // For a coefficient that is held at zero.

// Over-relaxation saves sweeps, and toward 2 the walk rings.
constexpr double kRelaxation = 1.5;
constexpr double kConcaveRelaxation = 1.4;

// The walk corrects an inexact prox at the next visit, so two digits of each step are plenty. The
// paper's proofs need it exact, and its beta needs the true constant.
constexpr double kProxAccuracy = 0.03;
constexpr double kPlainProxAccuracy = 1e-12;
constexpr double kLipschitzAccuracy = 1e-3;
constexpr double kPlainLipschitzAccuracy = 1e-9;
constexpr double kLipschitzMargin = 1.001;  // Power iteration comes up from below.

}  // namespace

Method::Method(const Job& job, const v1::Plan& plan, const solver::Regularizer& regularizer)
    : size_(model::WalkSize(plan)),
      metric_(plan.metric()),
      concave_loss_(model::FamilyOf(job).traits().concave),
      gradient_form_(model::TakesGradientSteps(job)),
      floor_(model::IsUnpenalized(job) ? kRegularFloor : kPenalizedFloor),
      given_beta_(job.beta()),
      given_relaxation_(job.relaxation()) {
  const bool tunable = !full() && !gradient_form_ && !concave_loss_ && given_beta_ == 0;
  control_ = job.plain() ? Control::kFixed : tunable ? Control::kTuned : Control::kBacksOff;
  const bool has_l1 = job.l1() > 0 || job.l1_auto();
  stiffens_zeros_ = control_ == Control::kTuned && !identity() && (has_l1 || job.non_negative());
  // MCP and SCAD are flat far out, so only the lasso and the ridge keep the estimates finite.
  const bool bounded =
      job.l2() > 0 || !job.regularizer().empty() || (has_l1 && job.penalty() == Job::LASSO);
  may_separate_ = model::FamilyOf(job).traits().separation != nullptr && !bounded;
  if (const auto* penalty = dynamic_cast<const solver::Penalty*>(&regularizer)) {
    if (Vector bend = penalty->Concavity(); !bend.isZero(0)) concavity_ = std::move(bend);
  }
}

SiteCurvature Method::MeasureCurvature(const solver::Objective& objective, const Vector& x,
                                       double share, SiteCurvature last) const {
  if (last.hessian.diagonal.size() > 0 && objective.loss->quadratic()) return last;
  const Vector ones = Vector::Ones(size_);
  const Vector rows = objective.RowCurvatures(x);
  const auto bound = [&] { return objective.Lipschitz(rows.cwiseAbs(), ones, kLipschitzAccuracy); };
  SiteCurvature now{
      concave_loss_ ? Metric::Diagonal(bound() * ones) : Curvature(objective.design, rows),
      last.lipschitz};
  if (plain()) {
    if (now.lipschitz != 0 || given_beta_ != 0) return now;
    now.lipschitz =
        objective.Lipschitz(objective.CurvatureBounds(x), ones, kPlainLipschitzAccuracy) / share;
  } else if (identity() && share > 0) {
    now.lipschitz = bound() / share;
  } else if (gradient_form_ && !full() && !concave_loss_) {
    now.lipschitz = objective.Lipschitz(rows, now.hessian.diagonal, kLipschitzAccuracy);
  }
  return now;
}

Metric Method::Curvature(const solver::Design& design, const Vector& rows) const {
  return full() ? Metric::Full(design.Gram(rows)) : Metric::Diagonal(design.GramDiagonal(rows));
}

Packing Method::PackingFor(const v1::Newton& question) const {
  return full() ? Packing(size_, question) : Packing::Diagonal(size_);
}

void Method::AddGram(fit::Total total, const solver::Design& design, const Vector& rows,
                     const v1::Newton& question, Sums& sums) const {
  if (!sparse()) return sums.Add(total, PackingFor(question).Measure(design, rows));
  const solver::SparseLower gram = design.SparseGram(rows);
  if (!gram.places.empty()) sums.matrices[total].Add(gram);
}

Metric Method::GramIn(const Sums& sums, fit::Total total, const v1::Newton& question) const {
  if (sparse())
    return Metric::Sparse(
        sums.matrices.contains(total) ? sums.matrices.at(total) : solver::SparseLower(), size_);
  const Packing packing = PackingFor(question);
  return packing.Unpack(sums.Of(total, packing.PackedSize()));
}

Vector Method::ConcavityMargin() const {
  return concave_penalty() ? Vector(kConcavityMargin * concavity_) : Vector::Zero(size_);
}

double Method::own() const { return identity() ? 0 : full() ? kOwnFull : kOwnDiagonal; }

Metric Method::Floor(const Metric& pooled) const {
  // A column that is zero in every row has no curvature, and any stiffness will do for it.
  const Vector floor = (pooled.diagonal.array() > kNoCurvature).select(floor_ * pooled.diagonal, 1);
  return Metric::Diagonal(floor + ConcavityMargin());
}

Metric Method::Common(const Metric& pooled) const {
  if (identity()) return Metric::Diagonal(Vector::Ones(size_));
  return pooled.Scaled(1 - own()).Plus(Floor(pooled));
}

Metric Method::Total(const Metric& pooled) const {
  return identity() ? Common(pooled) : pooled.Plus(Floor(pooled));
}

Vector Method::Emphasis(const solver::Regularizer& regularizer, const Vector& anchor,
                        const Steering& steering) const {
  // At the start every coefficient is zero, whether it belongs there or not.
  if (!stiffens_zeros_ || steering.tours() <= 1) return {};
  const auto& penalty = dynamic_cast<const solver::Penalty&>(regularizer).options();
  const double stiff = std::max(1.0, kStiffBeta / steering.beta());
  return (anchor.array() == 0 && penalty.scales.array() > 0).select(stiff, Vector::Ones(size_));
}

double Method::LeastBeta(double lipschitz) const {
  double least = 0;
  if (concave_penalty()) least = identity() ? kConcavityMargin * concavity_.maxCoeff() : 1;
  if (given_beta_ != 0) return least;
  if (plain()) {
    const double l = kLipschitzMargin * lipschitz;
    return std::max(least, gradient_form_ ? 2 * l * l + l + 2 : 2 * l + 2);  // The paper's bounds.
  }
  const double bound = lipschitz > 0 ? lipschitz : 1;
  if (concave_loss_) return (gradient_form_ ? kConcaveGradientBeta : kConcaveProxBeta) * bound;
  return gradient_form_ ? std::max(least, kGradientBeta * bound) : least;
}

double Method::FirstBeta(const Metric& pooled, double lipschitz) const {
  if (given_beta_ != 0) return given_beta_;
  // The prox step of a convex loss is stable at any beta, and best when as stiff as the loss.
  const bool free = !plain() && !gradient_form_ && !concave_loss_;
  const double matched = identity() ? pooled.diagonal.mean() : 1;
  const double beta = std::max(free ? matched : 0, LeastBeta(lipschitz));
  return beta > 0 ? beta : 1;
}

double Method::FirstRelaxation() const {
  if (given_relaxation_ != 0) return given_relaxation_;
  if (plain()) return 1;
  return concave_loss_ ? kConcaveRelaxation : gradient_form_ ? 1 : kRelaxation;
}

solver::UpdateOptions Method::UpdateAt(double relaxation) const {
  return {gradient_form_, relaxation, plain() ? kPlainProxAccuracy : kProxAccuracy};
}

}  // namespace walkman::fit
