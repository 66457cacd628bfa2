#include "solver/local_step.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace walkman::solver {
namespace {

LocalStep::Method ChooseMethod(const Objective& objective, const Metric& stiffness) {
  if (stiffness.is_full()) return LocalStep::Method::kFactor;
  const Index rows = objective.design.rows();
  const Index columns = objective.size();
  // A factorisation must be quick to make and small beside the data.
  const Index side = std::min(rows, columns);
  const Index room = std::max<Index>(objective.design.stored() + columns, 1 << 16);
  if (side > 512 || side * side > room) return LocalStep::Method::kConjugateGradient;
  if (columns <= rows) return LocalStep::Method::kFactor;
  const bool convex = objective.loss->At(0, 0).curvature >= 0;
  return convex ? LocalStep::Method::kRowSpace : LocalStep::Method::kConjugateGradient;
}

}  // namespace

LocalStep::LocalStep(const Objective& objective, Metric stiffness, double accuracy,
                     const Matrix& hessian)
    : objective_(objective),
      stiffness_(std::move(stiffness)),
      accuracy_(accuracy),
      method_(ChooseMethod(objective, stiffness_)) {
  if (hessian.size() > 0 && stiffness_.is_full()) {
    factor_.emplace(hessian + stiffness_.full);
    linearized_ = true;
  }
}

void LocalStep::Linearize(const Vector& y) {
  const Design& design = objective_.design;
  row_curvatures_ = objective_.RowCurvatures(y);
  linearized_ = true;
  switch (method_) {
    case Method::kFactor:
      factor_.emplace(Metric::Full(design.Gram(row_curvatures_)).Plus(stiffness_).full);
      break;
    case Method::kRowSpace: {
      if (row_gram_.size() == 0) row_gram_ = design.RowGram(stiffness_.diagonal.cwiseInverse());
      const Vector root = row_curvatures_.cwiseSqrt();
      Matrix system = root.asDiagonal() * row_gram_ * root.asDiagonal();
      system.diagonal().array() += 1;
      factor_.emplace(system);
      break;
    }
    case Method::kConjugateGradient:
      preconditioner_ = stiffness_.diagonal + design.GramDiagonal(row_curvatures_).cwiseMax(0);
      break;
  }
}

Vector LocalStep::NewtonStep(const Vector& residual) const {
  if (method_ == Method::kFactor) return factor_->Solve(residual);
  if (method_ == Method::kConjugateGradient) return ConjugateGradient(residual);
  // Woodbury's identity: the system has only as many unknowns as the site has rows.
  const Design& design = objective_.design;
  const Vector root = row_curvatures_.cwiseSqrt();
  const Vector moved = design.Times(residual.cwiseQuotient(stiffness_.diagonal));
  const Vector dual = root.cwiseProduct(factor_->Solve(root.cwiseProduct(moved)));
  return (residual - design.TransposeTimes(dual)).cwiseQuotient(stiffness_.diagonal);
}

Vector LocalStep::ConjugateGradient(const Vector& residual) const {
  const auto weigh = [this](Index first, Index count, double* values) {
    Eigen::Map<Vector>(values, count).array() *= row_curvatures_.segment(first, count).array();
    return 0.0;
  };
  Vector step = Vector::Zero(residual.size());
  Vector rest = residual;
  Vector direction = rest.cwiseQuotient(preconditioner_);
  Vector product;
  double size = rest.dot(direction);
  const double goal = size * std::max(accuracy_ * accuracy_, 1e-16) / 4;
  for (int round = 0; round < 500 && size > goal; ++round) {
    objective_.design.MapRows(direction, weigh, product);
    product += stiffness_.diagonal.cwiseProduct(direction);
    const double bend = direction.dot(product);
    if (!(bend > 0)) return Vector::Constant(step.size(), std::nan(""));
    step += size / bend * direction;
    rest -= size / bend * product;
    const double previous =
        std::exchange(size, (rest.array().square() / preconditioner_.array()).sum());
    direction = rest.cwiseQuotient(preconditioner_) + size / previous * direction;
  }
  return step;
}

bool LocalStep::Advance(const Vector& step, double decrement, const Vector& pull, Vector& y) {
  const double along = pull.dot(step);
  const double bend = step.dot(stiffness_.Times(step));
  Vector gradient;
  double length = 1;
  for (int trial = 0; trial < 60; ++trial, length /= 2) {
    Vector candidate = y + length * step;
    const double value = objective_.Evaluate(candidate, gradient);
    const double change = value - value_ - length * along + 0.5 * length * length * bend;
    // Near the answer the change drowns in rounding, and only the slope can be trusted.
    const double slope = gradient.dot(step) - along + length * bend;
    const bool drowned = std::abs(change) <= 1e-12 * std::abs(value);
    if (!std::isfinite(value)) continue;
    if (change <= -0.1 * length * decrement || slope <= (drowned ? 0.5 * decrement : 0)) {
      y = std::move(candidate);
      value_ = value;
      gradient_ = std::move(gradient);
      return true;
    }
  }
  return false;
}

void LocalStep::Solve(const Vector& v, const Vector& z, Vector& y) {
  if (point_.size() != y.size() || point_ != y) value_ = objective_.Evaluate(y, gradient_);
  if (!linearized_) Linearize(y);
  const bool quadratic = objective_.loss->quadratic();
  const bool iterative = method_ == Method::kConjugateGradient;
  double first = 0;
  double previous = 0;
  for (int round = 0; round < 50; ++round) {
    const Vector pull = z + stiffness_.Times(v - y);
    const Vector residual = pull - gradient_;
    if (iterative) {
      // A step is dear here, so first judge by the residual whether one is needed.
      const double size = (residual.array().square() / preconditioner_.array()).sum();
      if (round == 0) first = size;
      if (size <= accuracy_ * accuracy_ * first ||
          (round > 0 && size > previous / 2 && quadratic)) {
        break;
      }
      previous = size;
      if (!quadratic) Linearize(y);
    }
    Vector step = NewtonStep(residual);
    double decrement = residual.dot(step);
    if (!std::isfinite(decrement) || (quadratic && !iterative)) {
      // One step is exact for a quadratic, and its optimality condition gives the new gradient.
      y += step;
      gradient_ = z + stiffness_.Times(v - y);
      break;
    }
    if (!iterative) {
      if (round == 0) first = decrement;
      if (decrement <= accuracy_ * accuracy_ * first) break;
    }
    const bool rounding = decrement <= 1e-28 * std::abs(value_);
    if (!iterative && !rounding && round > 0 && decrement > previous / 10) {
      Linearize(y);
      step = NewtonStep(residual);
      decrement = residual.dot(step);
    }
    if (!iterative) previous = decrement;
    if (!Advance(step, decrement, pull, y) || rounding) break;
  }
  point_ = y;
}

}  // namespace walkman::solver
