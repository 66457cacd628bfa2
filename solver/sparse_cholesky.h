// Eigen's sparse LDLᵀ, in a fill-reducing order, of a sparse Metric.
#pragma once

#include <functional>
#include <memory>

#include "solver/linalg.h"

namespace walkman::solver {

class SparseCholesky {
 public:
  // Whether the factor would have at most this many entries below its diagonal.
  static bool FitsIn(const Metric& matrix, int64_t entries);

  // The matrix, which must outlive this, is positive semi-definite. `lift` times its diagonal is
  // added to it. The rows and columns `left_out`, and any that are zero, become those of the
  // identity.
  explicit SparseCholesky(const Metric& matrix, double lift = 0,
                          const std::vector<Index>& left_out = {});
  ~SparseCholesky();

  // Both give NaN if the matrix is singular.
  Vector Solve(const Vector& right) const;
  Vector InverseDiagonal() const;

  // Calls visit(direction, curvature) for each pivot below `pivot`. Both are relative to the
  // diagonal; the curvature is along the direction, without the lift.
  void VisitFlatDirections(double pivot,
                           const std::function<void(const Vector&, double)>& visit) const;

 private:
  struct Factor;

  const Metric& matrix_;
  Vector scales_;  // That give it a unit diagonal.
  std::unique_ptr<Factor> factor_;
};

}  // namespace walkman::solver
