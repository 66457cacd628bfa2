#pragma once

#include <optional>

#include "sim/problem/instance.h"
#include "solver/local_step.h"

namespace walkman::sim {

// An agent's step in the methods where each keeps its own copy of r:
//   y = argmin f_i(y) + r(y) + (stiffness / 2) ‖y − centre‖²
class LocalProx {
 public:
  // The instance must outlive this.
  LocalProx(const Instance& instance, int agent, double stiffness);

  // Moves a feasible y towards the minimum. Returns about how many passes over the rows that took.
  int Solve(const Vector& centre, Vector& y);

  // Whether Solve finishes the problem. If not, it takes a few proximal gradient steps.
  static bool IsExact(const Instance& instance);

 private:
  const Instance& instance_;
  int agent_;
  double stiffness_;
  std::optional<solver::LocalStep> smooth_step_;
};

// How far a local problem is solved, relative to how far its answer moves.
double LocalAccuracy(const Instance& instance);

}  // namespace walkman::sim
