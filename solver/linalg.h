// Vectors, matrices and the few factorisations the solver needs.
#pragma once

#include <Eigen/Core>
#include <vector>

namespace walkman::solver {

using Index = Eigen::Index;
using Vector = Eigen::VectorXd;
using Matrix = Eigen::MatrixXd;

// Solves with a symmetric positive definite matrix.
class Cholesky {
 public:
  // A matrix that is singular only by rounding gets a slightly larger diagonal. If it is truly
  // indefinite, every Solve returns NaN.
  explicit Cholesky(const Matrix& matrix);

  Vector Solve(const Vector& right) const;
  Matrix Inverse() const;
  double LogDeterminant() const { return 2 * lower_.diagonal().array().log().sum(); }

 private:
  Matrix lower_;
};

// The columns of a Gram matrix that earlier columns explain, leaving at most the fraction
// `tolerance` of their sum of squares. As in R, the later of two collinear columns is the one
// named.
std::vector<Index> DependentColumns(const Matrix& gram, double tolerance);

// A symmetric matrix as its lower triangle by columns, and back.
Vector PackLower(const Matrix& symmetric);
Matrix UnpackLower(const Eigen::Ref<const Vector>& packed, Index size);
inline Index LowerSize(Index size) { return size * (size + 1) / 2; }

// A symmetric matrix that is either diagonal or full.
struct Metric {
  Vector diagonal;  // Always set.
  Matrix full;      // Empty for a diagonal metric.

  static Metric Diagonal(Vector diagonal) { return {std::move(diagonal), {}}; }
  static Metric Full(Matrix full) { return {full.diagonal(), std::move(full)}; }

  bool is_full() const { return full.size() > 0; }
  Vector Times(const Vector& v) const;
  Metric Scaled(double factor) const { return {factor * diagonal, factor * full}; }
  // `other` is of the same kind, or diagonal.
  Metric Plus(const Metric& other) const;
};

}  // namespace walkman::solver
