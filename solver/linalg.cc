#include "solver/linalg.h"

#include <Eigen/Cholesky>
#include <cmath>
#include <limits>

#include "base/long_step.h"
#include "solver/kernels.h"

namespace walkman::solver {
namespace {

// Eigen is built for the baseline instructions. So a large matrix is taken this many columns at a
// time, and the products that are nearly all of the work go to the kernels.
constexpr Index kPanel = 128;

// The lower triangle of `square` −= panelᵀ · panel.
void SubtractGram(const Matrix& panel, Eigen::Ref<Matrix> square) {
  std::vector<const double*> columns(panel.cols());
  for (Index j = 0; j < panel.cols(); ++j) columns[j] = panel.col(j).data();
  const Vector weights = Vector::Constant(panel.rows(), -1);
  FastestKernels().add_gram_within({columns.data(), panel.cols(), 0, panel.rows()}, weights.data(),
                                   square.data(), square.outerStride());
}

// Replaces the lower triangle by its factor. Returns false if that is not positive definite.
bool FactorInPlace(Matrix& matrix) {
  const LongStep step("factorising the curvature");
  const Index size = matrix.rows();
  for (Index first = 0; first < size; first += kPanel) {
    const Index count = std::min(kPanel, size - first);
    const Index rest = size - first - count;
    Eigen::Ref<Matrix> corner = matrix.block(first, first, count, count);
    if (Eigen::LLT<Eigen::Ref<Matrix>>(corner).info() != Eigen::Success) return false;
    if (rest == 0) break;
    Matrix panel = matrix.block(first + count, first, rest, count).transpose();
    corner.triangularView<Eigen::Lower>().solveInPlace(panel);
    matrix.block(first + count, first, rest, count) = panel.transpose();
    SubtractGram(panel, matrix.bottomRightCorner(rest, rest));
    step.Advance(std::pow(size - first, 3) - std::pow(rest, 3), std::pow(size, 3));
  }
  return true;
}

}  // namespace

Cholesky::Cholesky(const Matrix& matrix) {
  for (const double jitter : {0.0, 1e-14, 1e-12, 1e-10}) {
    lower_ = matrix;
    lower_.diagonal() *= 1 + jitter;
    if (FactorInPlace(lower_)) return;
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

// The sweep operator, a panel at a time. Sweeping every column leaves minus the inverse.
Matrix Inverted(const Matrix& matrix) {
  const Index size = matrix.rows();
  if (size <= kPanel) return Cholesky(matrix).Inverse();
  const LongStep step("finding standard errors");
  Matrix swept = matrix;
  for (Index first = 0; first < size; first += kPanel) {
    const Index count = std::min(kPanel, size - first);
    const Index rest = size - first - count;
    Matrix corner = swept.block(first, first, count, count);
    if (!FactorInPlace(corner)) return Cholesky(matrix).Inverse();
    Matrix panel(count, size);
    panel << swept.block(first, 0, count, first), -Matrix::Identity(count, count),
        swept.block(first + count, first, rest, count).transpose();
    corner.triangularView<Eigen::Lower>().solveInPlace(panel);
    // The product then fills the panel's own rows and columns too.
    swept.middleRows(first, count).setZero();
    swept.middleCols(first, count).setZero();
    SubtractGram(panel, swept);
    step.Advance(static_cast<double>(count), static_cast<double>(size));
  }
  swept = -swept;
  return Mirrored(std::move(swept));
}

double LeastPivot(const Matrix& gram) {
  Matrix factor = gram;
  if (!FactorInPlace(factor)) return 0;
  return factor.diagonal().cwiseAbs2().cwiseQuotient(gram.diagonal()).minCoeff();
}

std::vector<Index> DependentColumns(const Matrix& gram, double tolerance) {
  const Index size = gram.rows();
  if (size > kPanel && LeastPivot(gram) > tolerance) return {};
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

// By tiles that stay in the cache.
Matrix Mirrored(Matrix lower) {
  constexpr Index kTile = 16;
  const Index size = lower.rows();
  for (Index top = 0; top < size; top += kTile) {
    for (Index j = top + 1; j < size; ++j) {
      for (Index i = top; i < std::min(top + kTile, j); ++i) lower(i, j) = lower(j, i);
    }
  }
  return lower;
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
  for (Index j = 0, next = 0; j < size; next += size - j, ++j) {
    symmetric.col(j).tail(size - j) = packed.segment(next, size - j);
  }
  return Mirrored(std::move(symmetric));
}

void SparseLower::Add(const SparseLower& other) {
  SparseLower sum;
  for (size_t own = 0, theirs = 0; own < places.size() || theirs < other.places.size();) {
    const int64_t mine = own < places.size() ? places[own] : INT64_MAX;
    const int64_t place =
        std::min(mine, theirs < other.places.size() ? other.places[theirs] : INT64_MAX);
    double value = mine == place ? values[own++] : 0;
    if (theirs < other.places.size() && other.places[theirs] == place)
      value += other.values[theirs++];
    sum.places.push_back(place);
    sum.values.push_back(value);
  }
  *this = std::move(sum);
}

Metric Metric::Sparse(const SparseLower& lower, Index size) {
  Metric metric = Diagonal(Vector::Zero(size));
  for (size_t k = 0; k < lower.places.size(); ++k) {
    if (lower.places[k] % size == lower.places[k] / size) {
      metric.diagonal[lower.places[k] % size] = lower.values[k];
    } else {
      metric.below.places.push_back(lower.places[k]);
      metric.below.values.push_back(lower.values[k]);
    }
  }
  return metric;
}

Vector Metric::Times(const Vector& v) const {
  if (is_full() && block.empty()) return full * v;
  Vector product = diagonal.cwiseProduct(v);
  if (is_full()) product(block) = (full * v(block)).eval();
  for (size_t k = 0; k < below.places.size(); ++k) {
    const Index row = below.places[k] % v.size();
    const Index column = below.places[k] / v.size();
    product[row] += below.values[k] * v[column];
    product[column] += below.values[k] * v[row];
  }
  return product;
}

Metric Metric::Scaled(double factor) const {
  Metric scaled{factor * diagonal, factor * full, block, below};
  for (double& value : scaled.below.values) value *= factor;
  return scaled;
}

Metric Metric::Plus(const Metric& other) const {
  Metric sum{diagonal + other.diagonal, full, block, below};
  if (!other.below.places.empty()) sum.below.Add(other.below);
  if (other.is_full()) {
    sum.full += other.full;
  } else if (is_full()) {
    sum.full.diagonal() = block.empty() ? sum.diagonal : sum.diagonal(block).eval();
  }
  return sum;
}

}  // namespace walkman::solver
