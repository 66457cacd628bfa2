#include "solver/linalg.h"

#include <Eigen/Cholesky>
#include <cmath>
#include <limits>

namespace walkman::solver {

Cholesky::Cholesky(const Matrix& matrix) {
  for (const double jitter : {0.0, 1e-14, 1e-12, 1e-10}) {
    lower_ = matrix;
    lower_.diagonal() *= 1 + jitter;
    if (Eigen::LLT<Eigen::Ref<Matrix>>(lower_).info() == Eigen::Success) return;
  }
  lower_.setConstant(std::numeric_limits<double>::quiet_NaN());
}

Vector Cholesky::Solve(const Vector& right) const {
  Vector solution = lower_.triangularView<Eigen::Lower>().solve(right);
  lower_.transpose().triangularView<Eigen::Upper>().solveInPlace(solution);
  return solution;
}

Matrix Cholesky::Inverse() const {
  const Index size = lower_.rows();
  Matrix inverse(size, size);
  for (Index j = 0; j < size; ++j) inverse.col(j) = Solve(Vector::Unit(size, j));
  return inverse;
}

std::vector<Index> DependentColumns(const Matrix& gram, double tolerance) {
  const Index size = gram.rows();
  Matrix lower = Matrix::Zero(size, size);
  std::vector<Index> dependent;
  for (Index j = 0; j < size; ++j) {
    const Index rest = size - j;
    const Vector column =
        gram.col(j).tail(rest) - lower.block(j, 0, rest, j) * lower.row(j).head(j).transpose();
    if (column[0] > tolerance * gram(j, j)) {
      lower.col(j).tail(rest) = column / std::sqrt(column[0]);
    } else {
      dependent.push_back(j);
    }
  }
  return dependent;
}

Vector PackLower(const Matrix& symmetric) {
  const Index size = symmetric.rows();
  Vector packed(LowerSize(size));
  for (Index j = 0, next = 0; j < size; next += size - j, ++j) {
    packed.segment(next, size - j) = symmetric.col(j).tail(size - j);
  }
  return packed;
}

Matrix UnpackLower(const Eigen::Ref<const Vector>& packed, Index size) {
  Matrix symmetric(size, size);
  const double* next = packed.data();
  for (Index j = 0; j < size; ++j) {
    for (Index i = j; i < size; ++i) symmetric(i, j) = symmetric(j, i) = *next++;
  }
  return symmetric;
}

Vector Metric::Times(const Vector& v) const {
  if (is_full()) return full * v;
  return diagonal.cwiseProduct(v);
}

Metric Metric::Plus(const Metric& other) const {
  Metric sum{diagonal + other.diagonal, full};
  if (other.is_full()) {
    sum.full += other.full;
  } else if (is_full()) {
    sum.full.diagonal() = sum.diagonal;
  }
  return sum;
}

}  // namespace walkman::solver
