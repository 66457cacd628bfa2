// A site's design matrix X, dense or sparse, and the products the solver needs of it.
#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <vector>

#include "solver/kernels.h"
#include "solver/linalg.h"

namespace walkman::solver {

// Compressed rows, with column indices ascending in each.
struct SparseMatrix {
  Index columns = 0;
  std::vector<int64_t> starts = {0};
  std::vector<int32_t> indices;
  std::vector<double> values;
};

// Copies share the cells.
class Design {
 public:
  // Replaces values[0..count), the entries of X·x from row `first` on, by what Xᵀ is to multiply,
  // and returns a number to be summed. May be called from several threads for different rows.
  using RowMap = std::function<double(Index first, Index count, double* values)>;

  Design() = default;
  explicit Design(Matrix dense);
  // Takes over columns of `rows` cells each, so that a table's cells need never be copied.
  Design(Index rows, std::vector<std::vector<double>> columns);
  explicit Design(SparseMatrix sparse)
      : is_sparse_(true), sparse_(std::make_shared<const SparseMatrix>(std::move(sparse))) {}

  Index rows() const { return is_sparse_ ? std::ssize(sparse_->starts) - 1 : dense_rows_; }
  Index columns() const { return is_sparse_ ? sparse_->columns : std::ssize(dense_); }
  Index stored() const { return is_sparse_ ? std::ssize(sparse_->values) : rows() * columns(); }

  // The columns `chosen`, which ascend. Dense cells are shared, not copied.
  Design Columns(const std::vector<Index>& chosen) const;

  Vector Column(Index j) const { return Columns({j}).Times(Vector::Ones(1)); }

  Vector Times(const Vector& x) const;
  Vector TransposeTimes(const Vector& v) const;

  // Sets out = Xᵀ·map(X·x) in one pass over memory, and returns the sum of what `map` returned.
  double MapRows(const Vector& x, const RowMap& map, Vector& out) const;

  // The same without the second product: `map` only sees the entries of X·x.
  void ScanRows(const Vector& x, const RowMap& map) const;

  Matrix Gram(const Vector& row_weights) const;       // Xᵀ·W·X
  Matrix LowerGram(const Vector& row_weights) const;  // The same, with zeros above the diagonal.
  SparseLower SparseGram(const Vector& row_weights) const;
  Vector GramDiagonal(const Vector& row_weights) const;
  Matrix RowGram(const Vector& column_weights) const;  // X·W·Xᵀ

 private:
  RowBlock Rows(Index first, Index count) const { return {dense_.data(), columns(), first, count}; }
  // MapRows, or ScanRows if `out` is null.
  double Pass(const Vector& x, const RowMap& map, Vector* out) const;
  Matrix DenseRowGram(const Vector& column_weights) const;
  // The two products, for `count` rows from `first` on.
  void Multiply(Index first, Index count, const Vector& x, double* out) const;
  void AddTransposed(Index first, Index count, const double* v, Vector& out) const;

  bool is_sparse_ = false;
  Index dense_rows_ = 0;
  std::vector<const double*> dense_;  // Each column, in `cells_`.
  std::shared_ptr<const void> cells_;
  std::shared_ptr<const SparseMatrix> sparse_;
};

}  // namespace walkman::solver
