// Proximal Newton on rows held in one place: the pooled optimum, and D-ADMM's local problems.
#pragma once

#include <span>

#include "solver/objective.h"
#include "solver/regularizer.h"

namespace walkman::sim {

// factor · Σ shares(x) + r(x) + (stiffness / 2) ‖x − centre‖², where r is a solver::Penalty.
struct NewtonProblem {
  std::span<const solver::Objective> shares;
  double factor;
  const solver::Regularizer& regularizer;
  double stiffness;
  const solver::Vector& centre;
};

struct NewtonReport {
  bool converged = false;
  int rounds = 0;
  double resolution = 0;  // A change in x smaller than this may be rounding.
};

// Moves a feasible x to the minimum, until a step is the fraction `accuracy` of the first.
NewtonReport MinimizeByNewton(const NewtonProblem& problem, double accuracy, solver::Vector& x);

solver::Matrix PooledHessian(std::span<const solver::Objective> shares, const solver::Vector& x);

}  // namespace walkman::sim
