#include "sim/problem/newton.h"

#include <cmath>
#include <utility>

#include "solver/shared_step.h"

namespace walkman::sim {
namespace {

using solver::Matrix;
using solver::Vector;

// Returns the whole objective, and sets the gradient of its smooth part.
double NewtonValue(const NewtonProblem& problem, const Vector& x, Vector& gradient) {
  gradient = problem.stiffness * (x - problem.centre);
  double value = 0.5 * gradient.dot(x - problem.centre) + problem.regularizer.Value(x);
  Vector part;
  for (const solver::Objective& share : problem.shares) {
    value += problem.factor * share.Evaluate(x, part);
    gradient += problem.factor * part;
  }
  return value;
}

}  // namespace

Matrix PooledHessian(std::span<const solver::Objective> shares, const Vector& x) {
  Matrix hessian = Matrix::Zero(x.size(), x.size());
  for (const solver::Objective& share : shares) {
    hessian += share.design.Gram(share.RowCurvatures(x));
  }
  return hessian;
}

NewtonReport MinimizeByNewton(const NewtonProblem& problem, double accuracy, Vector& x) {
  Vector gradient;
  double value = NewtonValue(problem, x, gradient);
  double first = 0;
  double previous = HUGE_VAL;
  NewtonReport report;
  while (++report.rounds < 60 && !report.converged) {
    Matrix hessian = problem.factor * PooledHessian(problem.shares, x);
    // A lasso with more columns than rows has a singular Hessian and still one optimum.
    hessian.diagonal().array() += problem.stiffness + 1e-14 * hessian.diagonal().mean();
    // Near x = 0 it is the objective's own size that sets the scale.
    report.resolution = 1e-10 * (x.norm() + std::sqrt(std::abs(value) / hessian.trace()));
    solver::SharedStep model(problem.regularizer, solver::Metric::Full(std::move(hessian)), x);
    Vector step = model.Solve(-gradient) - x;
    const double length = step.norm();
    if (!std::isfinite(length)) break;
    if (report.rounds == 1) first = length;
    const bool rounding = length <= report.resolution && length > previous / 2;
    report.converged = length <= accuracy * first || rounding;
    previous = length;
    const double ceiling = value + 1e-12 * std::abs(value);
    for (int halving = 0; halving < 60; ++halving, step /= 2) {
      value = NewtonValue(problem, x + step, gradient);
      if (value <= ceiling) break;
    }
    x += step;
  }
  return report;
}

}  // namespace walkman::sim
