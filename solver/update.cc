#include "solver/update.h"

#include <algorithm>
#include <cmath>

namespace walkman::solver {

Update::Update(const Objective& objective, SharedStep shared, Metric own, UpdateOptions options,
               const Matrix& hessian)
    : objective_(objective), shared_(std::move(shared)), own_(std::move(own)), options_(options) {
  if (!options.gradient_form) {
    prox_.emplace(objective, own_, options.accuracy, hessian);
  } else if (own_.is_full()) {
    own_factor_.emplace(own_.full);
  }
}

// A site's gradient steps swing ever wider once its curvature passes half of B_i. B_i follows the
// curvature at x, and that can be far less than at y_i for a site with a few rows on the flat side
// of a loss.
double Update::SafeFraction(const Vector& y, const Vector& gradient) const {
  constexpr double kSteepest = 0.45;
  constexpr double kMemory = 0.9;  // For each visit.
  if (options_.guard == nullptr) return 1;
  StepGuard& guard = *options_.guard;
  guard.steepness *= kMemory;
  if (guard.y.size() == y.size()) {
    const Vector move = y - guard.y;
    constexpr double kRoundedMove = 1e-12;  // Relative to y. A shorter one says nothing.
    const double met = (gradient - guard.gradient).dot(move) / move.dot(own_.Times(move));
    if (move.norm() > kRoundedMove * y.norm() && std::isfinite(met)) {
      guard.steepness = std::max(guard.steepness, met);
    }
  }
  guard.y = y;
  guard.gradient = gradient;
  return guard.steepness > kSteepest ? kSteepest / guard.steepness : 1;
}

Vector Update::Visit(LocalState& state, Vector& sum) {
  Vector x = shared_.Solve(sum);
  const Vector v = state.y + options_.relaxation * (x - state.y);

  Vector y = state.y;
  if (prox_) {
    prox_->Solve(v, state.z, y);
  } else {
    Vector gradient;
    objective_.Evaluate(y, gradient);
    const Vector excess = SafeFraction(y, gradient) * (state.z - gradient);
    y = v + (own_factor_ ? own_factor_->Solve(excess) : excess.cwiseQuotient(own_.diagonal));
  }

  const Vector z_change = own_.Times(v - y);
  sum += own_.Times(y - state.y) - z_change;
  state.y = std::move(y);
  state.z += z_change;
  return x;
}

}  // namespace walkman::solver
