#include "sim/methods/local_prox.h"

#include "sim/problem/newton.h"

namespace walkman::sim {

// NN-PCA's problems are solved by iteration, where every digit costs a pass over the rows.
double LocalAccuracy(const Instance& instance) { return instance.concave ? 0.1 : 1e-3; }

LocalProx::LocalProx(const Instance& instance, int agent, double stiffness)
    : instance_(instance), agent_(agent), stiffness_(stiffness) {
  if (!instance.smooth) return;
  const Vector diagonal = Vector::Constant(instance.size(), stiffness / instance.agents());
  smooth_step_.emplace(instance.shares[agent], solver::Metric::Diagonal(diagonal),
                       LocalAccuracy(instance));
}

bool LocalProx::IsExact(const Instance& instance) {
  return instance.smooth || (!instance.concave && instance.size() <= 64);
}

int LocalProx::Solve(const Vector& centre, Vector& y) {
  if (smooth_step_) {
    smooth_step_->Solve(centre, Vector::Zero(y.size()), y);
    return 1;
  }
  if (IsExact(instance_)) {
    const NewtonProblem problem{{&instance_.shares[agent_], 1},
                                static_cast<double>(instance_.agents()),
                                *instance_.regularizer,
                                stiffness_,
                                centre};
    return MinimizeByNewton(problem, LocalAccuracy(instance_), y).rounds;
  }
  // A concave loss lies below its tangent, so it needs no damping.
  const double damping = instance_.concave ? 0 : instance_.lipschitz[agent_];
  const double step = 1 / (stiffness_ + damping);
  const int passes = instance_.concave ? 2 : 8;
  for (int pass = 0; pass < passes; ++pass) {
    y = instance_.Prox(step * (stiffness_ * centre + damping * y - instance_.Gradient(agent_, y)),
                       step);
  }
  return passes;
}

}  // namespace walkman::sim
