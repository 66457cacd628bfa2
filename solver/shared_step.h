#pragma once

#include <optional>
#include <vector>

#include "solver/penalty.h"

namespace walkman::solver {

// The x-step, which turns the token into the shared estimate:
//   x = argmin r(x) + ½ (x − anchor)ᵀ B (x − anchor) − sumᵀ (x − anchor)
// Working in differences from a nearby anchor keeps the digits that B·x would round away.
class SharedStep {
 public:
  // A B that is not diagonal needs a Penalty, and a sparse one needs a ridge or none. The
  // regulariser must outlive this.
  SharedStep(const Regularizer& regularizer, Metric stiffness, Vector anchor);

  Vector Solve(const Vector& sum);

  const Vector& anchor() const { return anchor_; }

 private:
  Vector SolveBlock(const Vector& sum) const;
  Vector SolveSparse(const Vector& sum) const;

  // Both move x_, and keep `slack` at sum − B (x_ − anchor).
  // One pass. Returns whether any coordinate changed its sign or piece.
  bool DescendCoordinates(Vector& slack);
  // Moves towards the minimum on the current face. Returns false if a coefficient reached zero
  // first.
  bool StepOnFace(Vector& slack);

  const Regularizer& regularizer_;
  const Penalty* penalty_;
  Metric stiffness_;
  Vector anchor_;

  // The last answer and its factorised face; the next answer is nearly always on the same one.
  Vector x_;
  std::vector<Index> face_;
  std::vector<double> face_curvatures_;
  std::optional<Cholesky> factor_;
};

}  // namespace walkman::solver
