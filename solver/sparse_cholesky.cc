#include "solver/sparse_cholesky.h"

#include <Eigen/SparseCholesky>

#include "base/long_step.h"

namespace walkman::solver {
namespace {

using Compressed = Eigen::SparseMatrix<double>;

Compressed ScaledLower(const Metric& matrix, const Vector& scales, double diagonal) {
  const Index size = scales.size();
  Compressed lower(size, size);
  lower.reserve(size + std::ssize(matrix.below.places));
  size_t next = 0;
  for (Index j = 0; j < size; ++j) {
    lower.startVec(j);
    lower.insertBack(j, j) = diagonal;
    for (; next < matrix.below.places.size() && matrix.below.places[next] / size == j; ++next) {
      const Index i = matrix.below.places[next] % size;
      if (scales[i] > 0 && scales[j] > 0)
        lower.insertBack(i, j) = scales[i] * matrix.below.values[next] * scales[j];
    }
  }
  lower.finalize();
  return lower;
}

}  // namespace

struct SparseCholesky::Factor {
  bool sound() const { return ldlt.info() == Eigen::Success && (ldlt.vectorD().array() > 0).all(); }

  Eigen::SimplicialLDLT<Compressed> ldlt;
};

// Eigen would count to the end, and allocate what it finds. Row k of the factor has the paths from
// the matrix's entries up the elimination tree.
bool SparseCholesky::FitsIn(const Metric& matrix, int64_t entries) {
  const Index size = matrix.diagonal.size();
  if (LowerSize(size) <= entries) return true;
  const Compressed whole =
      ScaledLower(matrix, Vector::Ones(size), 1).selfadjointView<Eigen::Lower>();
  Eigen::PermutationMatrix<Eigen::Dynamic> order;
  Eigen::AMDOrdering<int>()(whole, order);
  const Eigen::PermutationMatrix<Eigen::Dynamic> places = order.inverse();
  std::vector<int> parents(size, -1);
  std::vector<int> last_rows(size, -1);
  for (int k = 0; k < size && entries >= 0; ++k) {
    for (Compressed::InnerIterator entry(whole, order.indices()[k]); entry; ++entry) {
      for (int j = places.indices()[entry.index()]; j < k && last_rows[j] != k; j = parents[j]) {
        if (parents[j] < 0) parents[j] = k;
        last_rows[j] = k;
        --entries;
      }
    }
  }
  return entries >= 0;
}

SparseCholesky::SparseCholesky(const Metric& matrix, double lift,
                               const std::vector<Index>& left_out)
    : matrix_(matrix),
      scales_((matrix.diagonal.array() > 0).select(matrix.diagonal.array().rsqrt(), 0)),
      factor_(std::make_unique<Factor>()) {
  const LongStep step("factorising the curvature");
  scales_(left_out).setZero();
  factor_->ldlt.compute(ScaledLower(matrix, scales_, 1 + lift));
}

SparseCholesky::~SparseCholesky() = default;

Vector SparseCholesky::Solve(const Vector& right) const {
  if (!factor_->sound()) return Vector::Constant(right.size(), std::nan(""));
  return scales_.cwiseProduct(factor_->ldlt.solve(scales_.cwiseProduct(right)));
}

// Takahashi's recurrence: the inverse's entries where the factor has one follow from later ones of
// the same kind, at about the cost of the factorisation.
Vector SparseCholesky::InverseDiagonal() const {
  const Index size = scales_.size();
  if (!factor_->sound()) return Vector::Constant(size, std::nan(""));
  const LongStep step("finding standard errors");
  const Compressed& factor = factor_->ldlt.matrixL().nestedExpression();
  const int* const starts = factor.outerIndexPtr();
  const int* const rows = factor.innerIndexPtr();
  const double* const values = factor.valuePtr();
  std::vector<double> inverse(factor.nonZeros());
  Vector diagonal = factor_->ldlt.vectorD().cwiseInverse();
  Vector column = Vector::Zero(size);
  Vector product = Vector::Zero(size);
  for (Index j = size; j-- > 0;) {
    for (int p = starts[j]; p < starts[j + 1]; ++p) {
      column[rows[p]] = values[p];
      product[rows[p]] = 0;
    }
    for (int p = starts[j]; p < starts[j + 1]; ++p) {
      const int k = rows[p];
      const double value = values[p];
      double sum = diagonal[k] * value;
      for (int q = starts[k]; q < starts[k + 1]; ++q) {
        sum += inverse[q] * column[rows[q]];
        product[rows[q]] += inverse[q] * value;
      }
      product[k] += sum;
    }
    for (int p = starts[j]; p < starts[j + 1]; ++p) {
      inverse[p] = -product[rows[p]];
      diagonal[j] -= values[p] * inverse[p];
      column[rows[p]] = 0;
    }
    step.Advance(starts[j + 1] - starts[j], starts[size]);
  }
  return scales_.cwiseAbs2().cwiseProduct(factor_->ldlt.permutationPinv() * diagonal);
}

void SparseCholesky::VisitFlatDirections(
    double pivot, const std::function<void(const Vector&, double)>& visit) const {
  const Index size = scales_.size();
  for (Index j = 0; j < size; ++j) {
    if (!(matrix_.diagonal[j] > 0)) visit(Vector::Unit(size, j), 0);
  }
  if (factor_->ldlt.info() != Eigen::Success) return;
  const Vector pivots = factor_->ldlt.vectorD();
  for (Index k = 0; k < size; ++k) {
    if (pivots[k] >= pivot) continue;
    Vector permuted = Vector::Unit(size, k);
    factor_->ldlt.matrixU().solveInPlace(permuted);
    const Vector direction = factor_->ldlt.permutationPinv() * permuted.normalized();
    const Vector scaled = scales_.cwiseProduct(direction);
    visit(direction, scaled.dot(matrix_.Times(scaled)));
  }
}

}  // namespace walkman::solver
