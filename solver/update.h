// The Walkman update. Agent i holds a copy y_i of the estimate, a multiplier z_i and a positive
// definite stiffness B_i; the token holds
//   sum = Σ B_i (y_i − anchor) − z_i.
// With g_i = f_i / n, B_i = (beta / n) I and relaxation 1 this is the paper's Algorithm 1, whose
// x̄ is anchor + sum / beta and whose z_i is n times ours.
#pragma once

#include <optional>

#include "solver/local_step.h"
#include "solver/shared_step.h"

namespace walkman::solver {

// What an agent remembers between visits.
struct LocalState {
  Vector y;
  Vector z;
};

// What a guarded gradient step remembers of the steps before it.
struct StepGuard {
  Vector y;
  Vector gradient;       // At that y.
  double steepness = 0;  // The most curvature lately met between visits, relative to B_i.
};

struct UpdateOptions {
  bool gradient_form = false;  // One gradient step instead of the prox.
  double relaxation = 1;       // In (0, 2).
  double accuracy = 1e-12;     // Of the prox, relative to how far it moves.
  // If set, a gradient step is shortened where the loss turns out to curve too much for B_i. It
  // must outlive the Update.
  StepGuard* guard = nullptr;
};

// One agent's update while B and B_i stay the same.
class Update {
 public:
  // `own` is B_i, and `shared` holds B = Σ B_i. `hessian` is as for LocalStep. The objective must
  // outlive this.
  Update(const Objective& objective, SharedStep shared, Metric own, UpdateOptions options,
         const Matrix& hessian = {});

  // Updates the agent's state and the token's sum. Returns the x they were updated towards.
  Vector Visit(LocalState& state, Vector& sum);

 private:
  // How much of a gradient step to take from y.
  double SafeFraction(const Vector& y, const Vector& gradient) const;

  const Objective& objective_;
  SharedStep shared_;
  Metric own_;
  UpdateOptions options_;
  std::optional<LocalStep> prox_;
  std::optional<Cholesky> own_factor_;
};

}  // namespace walkman::solver
