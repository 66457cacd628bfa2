#pragma once

#include "sim/problem/instance.h"

namespace walkman::sim {

// What a method's agents believe.
struct Estimates {
  Matrix copies;  // One column an agent, or a single column if only a token holds an estimate.
  Vector shared;  // Walkman's x. If empty, the mean of the copies stands for it.
};

// The paper's measures, divided by their value at the start: ‖Y − 1⊗x*‖ over the agents' copies,
// and for NN-PCA the optimality gap. Agents with no rows do not count.
class ErrorMeasure {
 public:
  // The instance must outlive this. A non-empty `optimum` replaces the instance's.
  explicit ErrorMeasure(const Instance& instance, const Vector& optimum = {});

  double operator()(const Estimates& estimates) const { return Absolute(estimates) / initial_; }

 private:
  // The error before it is divided by that at the start.
  double Absolute(const Estimates& estimates) const;
  // Summed over the agents that have rows. One column stands for all of them.
  double SquaredDistance(const Matrix& copies, const Vector& x) const;

  const Instance& instance_;
  Vector optimum_;
  Vector counts_;  // 1 for an agent with rows, else 0.
  double initial_;
};

}  // namespace walkman::sim
