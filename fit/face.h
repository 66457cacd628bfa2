#pragma once

#include <optional>

#include "solver/penalty.h"

namespace walkman::fit {

// The regulariser around x: which coefficients are free to move, and how it slopes and bends in
// those. On its face the objective is smooth, so a Newton step there is the way to the optimum,
// provided that the optimum is on the same face.
class Face {
 public:
  // `gradient` is that of the loss. All three must outlive the face. Returns nothing for a
  // regulariser of the user's, of which only the prox is known.
  static std::optional<Face> At(const solver::Regularizer& regularizer, const solver::Vector& x,
                                const solver::Vector& gradient);

  // The objective's gradient on the face, and the regulariser's second derivative.
  const solver::Vector& slope() const { return slope_; }
  const solver::Vector& bend() const { return bend_; }

  // The part of `v` that lies along the face.
  solver::Vector Along(const solver::Vector& v) const;

  // Whether each coefficient that is held at zero stays there once the loss's gradient has changed
  // by `change`, allowing each the given slack.
  bool KeepsZeros(const solver::Vector& change, const solver::Vector& slack) const;

  // x + step, cut short where a coefficient first reaches zero and would go on by more than its
  // slack. Sets `whole` to whether none does.
  solver::Vector Advance(const solver::Vector& step, const solver::Vector& slack,
                         bool& whole) const;

 private:
  Face(const solver::Vector& x, const solver::Vector& gradient);

  const solver::Vector& x_;
  const solver::Vector& gradient_;
  solver::Vector slope_;
  solver::Vector bend_;
  Eigen::ArrayX<bool> kinked_;  // Has a corner or a wall at zero.
  solver::Vector grip_;         // The largest gradient that the corner holds.
  bool walled_ = false;         // No kinked coefficient may be negative.
  bool on_sphere_ = false;
};

}  // namespace walkman::fit
