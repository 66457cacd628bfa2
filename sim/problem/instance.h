// One problem on one graph, in the form that every simulated method reads:
//   minimise r(x) + (1/n) Σ f_i(x)
#pragma once

#include <memory>
#include <vector>

#include "model/site.h"
#include "solver/graph.h"
#include "solver/regularizer.h"

namespace walkman::sim {

using solver::Index;
using solver::Matrix;
using solver::Vector;

// The pooled optimum is found with dense matrices of this size.
constexpr int kMaxCoefficients = 1000;

struct Instance {
  solver::Graph graph;
  v1::Plan plan;                          // The units of x.
  std::vector<solver::Objective> shares;  // f_i / n
  std::unique_ptr<solver::Regularizer> regularizer;
  bool smooth = false;   // r is zero.
  bool concave = false;  // NN-PCA, which is judged by its optimality gap and has no `optimum`.

  Vector start;
  Vector optimum;
  Matrix hessian;                 // Of the pooled loss, at the optimum.
  std::vector<double> lipschitz;  // Of each ∇f_i.

  int agents() const { return graph.size(); }
  Index size() const { return start.size(); }
  Vector Gradient(int agent, const Vector& x) const;  // ∇f_i
  Vector Prox(const Vector& x, double step) const;    // Of step · r.
  double LargestLipschitz() const;
  double MeanCurvature() const { return hessian.diagonal().cwiseAbs().mean(); }
};

struct InstanceOptions {
  bool standardize = false;  // Work on centred and scaled columns, as the agents do.
  double loss_factor = 1;    // Multiplies the mean loss. Anything but 1 needs r = 0.
};

// Reads every site's rows as the agents would. Refuses a job with no single optimum to measure
// errors from.
absl::StatusOr<Instance> MakeInstance(const v1::Job& job,
                                      const std::vector<model::SiteOptions>& sites,
                                      solver::Graph graph, const InstanceOptions& options);

}  // namespace walkman::sim
