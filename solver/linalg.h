// Vectors, matrices and the few factorisations the solver needs.
#pragma once

#include <Eigen/Core>
#include <cstdint>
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

// Cholesky(matrix).Inverse(), but several times as quick for a large matrix.
Matrix Inverted(const Matrix& matrix);

// The least fraction of a column's sum of squares that earlier columns leave; 0 if one is lost.
double LeastPivot(const Matrix& gram);

// The columns of a Gram matrix that earlier columns explain, leaving at most the fraction
// `tolerance` of their sum of squares. As in R, the later of two collinear columns is the one
// named.
std::vector<Index> DependentColumns(const Matrix& gram, double tolerance);

// Copies the lower triangle to the upper.
Matrix Mirrored(Matrix lower);

// A symmetric matrix as its lower triangle by columns, and back.
Vector PackLower(const Matrix& symmetric);
Matrix UnpackLower(const Eigen::Ref<const Vector>& packed, Index size);
inline Index LowerSize(Index size) { return size * (size + 1) / 2; }

// The entries of a symmetric matrix's lower triangle that may not be zero.
struct SparseLower {
  void Add(const SparseLower& other);

  std::vector<int64_t> places;  // row + column · size, ascending.
  std::vector<double> values;
};

// A symmetric matrix that is diagonal, full, full within one block, or sparse.
struct Metric {
  Vector diagonal;                // Always set.
  Matrix full;                    // Empty for a diagonal or a sparse metric.
  std::vector<Index> block = {};  // If not empty, `full` has only these rows and columns.
  SparseLower below = {};         // Of a sparse one: the entries off the diagonal.

  static Metric Diagonal(Vector diagonal) { return {std::move(diagonal), {}}; }
  static Metric Full(Matrix full) { return {full.diagonal(), std::move(full)}; }

  static Metric Sparse(const SparseLower& lower, Index size);

  bool is_full() const { return full.size() > 0; }
  Vector Times(const Vector& v) const;
  Metric Scaled(double factor) const;
  // `other` is of the same kind, or diagonal.
  Metric Plus(const Metric& other) const;
};

}  // namespace walkman::solver
