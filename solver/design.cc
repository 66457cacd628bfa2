#include "solver/design.h"

#include <algorithm>
#include <utility>

#include "base/long_step.h"
#include "base/threads.h"

namespace walkman::solver {
namespace {

// Work is counted in cells read.
constexpr Index kWorkPerThread = 1 << 19;
constexpr Index kWorkOfMappingRow = 16;

// Into how many runs of rows to cut a product, each with its own thread and partial sum. A thread
// must earn its start-up, and the partial sums must stay small beside the matrix.
int CountParts(Index work, Index stored, Index partial_size) {
  const Index worthwhile = std::min(work / kWorkPerThread, stored / (8 * partial_size + 1));
  return worthwhile < 2 ? 1 : static_cast<int>(std::min<Index>(worthwhile, ThreadLimit()));
}

// Calls add(first, count, partial) for `parts` runs of rows, and sums the partial results in order.
template <typename Sum, typename Add>
Sum SumOverRows(Index rows, int parts, Sum zero, const Add& add) {
  if (parts == 1) {
    add(0, rows, zero);
    return zero;
  }
  std::vector<Sum> partials(parts, zero);
  ParallelFor(parts, [&](int part) {
    const Index first = rows * part / parts;
    add(first, rows * (part + 1) / parts - first, partials[part]);
  });
  for (const Sum& partial : partials) zero += partial;
  return zero;
}

struct PassSums {
  void operator+=(const PassSums& other) {
    product += other.product;
    mapped += other.mapped;
  }

  Vector product;
  double mapped = 0;
};

}  // namespace

Design::Design(Matrix dense) : dense_rows_(dense.rows()) {
  const auto cells = std::make_shared<const Matrix>(std::move(dense));
  for (Index j = 0; j < cells->cols(); ++j) dense_.push_back(cells->data() + j * dense_rows_);
  cells_ = cells;
}

Design::Design(Index rows, std::vector<std::vector<double>> columns) : dense_rows_(rows) {
  for (const std::vector<double>& column : columns) dense_.push_back(column.data());
  cells_ = std::make_shared<decltype(columns)>(std::move(columns));
}

Design Design::Columns(const std::vector<Index>& chosen) const {
  if (!is_sparse_) {
    Design part = *this;
    part.dense_.resize(chosen.size());
    std::ranges::transform(chosen, part.dense_.begin(), [&](Index j) { return dense_[j]; });
    return part;
  }
  SparseMatrix part;
  std::vector<int32_t> places(columns(), -1);
  for (const Index j : chosen) places[j] = static_cast<int32_t>(part.columns++);
  for (Index row = 0; row < rows(); ++row) {
    for (int64_t k = sparse_->starts[row]; k < sparse_->starts[row + 1]; ++k) {
      if (places[sparse_->indices[k]] < 0) continue;
      part.indices.push_back(places[sparse_->indices[k]]);
      part.values.push_back(sparse_->values[k]);
    }
    part.starts.push_back(std::ssize(part.values));
  }
  return Design(std::move(part));
}

void Design::Multiply(Index first, Index count, const Vector& x, double* out) const {
  if (!is_sparse_) return FastestKernels().multiply(Rows(first, count), x.data(), out);
  for (Index row = first; row < first + count; ++row) {
    double sum = 0;
    for (int64_t k = sparse_->starts[row]; k < sparse_->starts[row + 1]; ++k) {
      sum += sparse_->values[k] * x[sparse_->indices[k]];
    }
    out[row - first] = sum;
  }
}

void Design::AddTransposed(Index first, Index count, const double* v, Vector& out) const {
  if (!is_sparse_) return FastestKernels().add_transposed(Rows(first, count), v, out.data());
  for (Index row = first; row < first + count; ++row) {
    for (int64_t k = sparse_->starts[row]; k < sparse_->starts[row + 1]; ++k) {
      out[sparse_->indices[k]] += sparse_->values[k] * v[row - first];
    }
  }
}

Vector Design::Times(const Vector& x) const {
  Vector out(rows());
  ScanRows(x, [&](Index first, Index count, double* values) {
    std::copy_n(values, count, out.data() + first);
    return 0.0;
  });
  return out;
}

Vector Design::TransposeTimes(const Vector& v) const {
  return SumOverRows<Vector>(rows(), CountParts(stored(), stored(), columns()),
                             Vector::Zero(columns()), [&](Index first, Index count, Vector& out) {
                               AddTransposed(first, count, v.data() + first, out);
                             });
}

double Design::MapRows(const Vector& x, const RowMap& map, Vector& out) const {
  return Pass(x, map, &out);
}

void Design::ScanRows(const Vector& x, const RowMap& map) const { Pass(x, map, nullptr); }

double Design::Pass(const Vector& x, const RowMap& map, Vector* out) const {
  // A block is read twice, so it should fit in the last cache; but short runs of a column are slow.
  const Index block = std::clamp<Index>((Index{1} << 13) / (columns() + 1), 8, 64) * 64;
  const auto add = [&](Index top, Index height, PassSums& sums) {
    Vector values(std::min(block, height));
    for (Index first = top; first < top + height; first += block) {
      const Index count = std::min(block, top + height - first);
      Multiply(first, count, x, values.data());
      sums.mapped += map(first, count, values.data());
      if (out != nullptr) AddTransposed(first, count, values.data(), sums.product);
    }
  };
  const Index size = out != nullptr ? columns() : 0;
  const int parts = CountParts(stored() + kWorkOfMappingRow * rows(), stored(), size);
  PassSums sums = SumOverRows(rows(), parts, PassSums{Vector::Zero(size)}, add);
  if (out != nullptr) *out = std::move(sums.product);
  return sums.mapped;
}

Matrix Design::Gram(const Vector& row_weights) const { return Mirrored(LowerGram(row_weights)); }

Matrix Design::LowerGram(const Vector& row_weights) const {
  const auto add_run = [&](Index first, Index count, Matrix& gram) {
    if (!is_sparse_) {
      return FastestKernels().add_gram(Rows(first, count), row_weights.data() + first, gram.data());
    }
    for (Index row = first; row < first + count; ++row) {
      for (int64_t a = sparse_->starts[row]; a < sparse_->starts[row + 1]; ++a) {
        const double weighted = row_weights[row] * sparse_->values[a];
        for (int64_t b = a; b < sparse_->starts[row + 1]; ++b) {
          gram(sparse_->indices[b], sparse_->indices[a]) += weighted * sparse_->values[b];
        }
      }
    }
  };
  const Index size = columns();
  const LongStep step("summing cross-products");
  const auto add = [&](Index top, Index height, Matrix& gram) {
    const Index run = 256 * (1 + (Index{1} << 21) / (size * size + 1));
    for (Index first = top; first < top + height; first += run) {
      const Index count = std::min(run, top + height - first);
      add_run(first, count, gram);
      step.Advance(static_cast<double>(count), static_cast<double>(rows()));
    }
  };
  const Index work = stored() * (1 + stored() / (16 * rows() + 1));
  return SumOverRows<Matrix>(rows(), CountParts(work, stored(), size * size),
                             Matrix::Zero(size, size), add);
}

// Column by column, through a list of each one's entries.
SparseLower Design::SparseGram(const Vector& row_weights) const {
  const Index size = columns();
  SparseLower gram;
  const auto keep = [&](Index i, Index j, double value) {
    if (value == 0) return;
    gram.places.push_back(i + j * size);
    gram.values.push_back(value);
  };
  if (!is_sparse_) {
    const Matrix dense = LowerGram(row_weights);
    for (Index j = 0; j < size; ++j) {
      for (Index i = j; i < size; ++i) keep(i, j, dense(i, j));
    }
    return gram;
  }
  const LongStep step("summing cross-products");
  std::vector<std::vector<std::pair<Index, int64_t>>> entries(size);
  for (Index row = 0; row < rows(); ++row) {
    for (int64_t k = sparse_->starts[row]; row_weights[row] != 0 && k < sparse_->starts[row + 1];
         ++k) {
      entries[sparse_->indices[k]].emplace_back(row, k);
    }
  }
  std::vector<double> sums(size, 0);
  std::vector<Index> seen_in(size, -1);
  for (Index j = 0; j < size; ++j) {
    std::vector<Index> touched;
    for (const auto& [row, first] : entries[j]) {
      for (int64_t k = first; k < sparse_->starts[row + 1]; ++k) {
        const Index i = sparse_->indices[k];
        if (std::exchange(seen_in[i], j) != j) touched.push_back(i);
        sums[i] += row_weights[row] * sparse_->values[first] * sparse_->values[k];
      }
    }
    std::ranges::sort(touched);
    for (const Index i : touched) keep(i, j, std::exchange(sums[i], 0));
    step.Advance(static_cast<double>(entries[j].size()), static_cast<double>(stored()));
  }
  return gram;
}

Vector Design::GramDiagonal(const Vector& row_weights) const {
  const auto add = [&](Index first, Index count, Vector& diagonal) {
    if (!is_sparse_) {
      return FastestKernels().add_gram_diagonal(Rows(first, count), row_weights.data() + first,
                                                diagonal.data());
    }
    for (Index row = first; row < first + count; ++row) {
      for (int64_t k = sparse_->starts[row]; k < sparse_->starts[row + 1]; ++k) {
        diagonal[sparse_->indices[k]] += row_weights[row] * sparse_->values[k] * sparse_->values[k];
      }
    }
  };
  return SumOverRows<Vector>(rows(), CountParts(stored(), stored(), columns()),
                             Vector::Zero(columns()), add);
}

// The Gram matrix of the transpose, taken a few columns at a time.
Matrix Design::DenseRowGram(const Vector& column_weights) const {
  constexpr Index kTurned = 256;
  Matrix gram = Matrix::Zero(rows(), rows());
  Matrix turned(std::min(kTurned, columns()), rows());
  std::vector<const double*> starts(rows());
  for (Index row = 0; row < rows(); ++row) starts[row] = turned.data() + row * turned.rows();
  for (Index first = 0; first < columns(); first += kTurned) {
    const Index count = std::min(kTurned, columns() - first);
    for (Index row = 0; row < rows(); ++row) {
      for (Index k = 0; k < count; ++k) turned(k, row) = dense_[first + k][row];
    }
    FastestKernels().add_gram({starts.data(), rows(), 0, count}, column_weights.data() + first,
                              gram.data());
  }
  return gram.selfadjointView<Eigen::Lower>();
}

Matrix Design::RowGram(const Vector& column_weights) const {
  if (!is_sparse_) return DenseRowGram(column_weights);
  Matrix gram(rows(), rows());
  Vector weighted = Vector::Zero(columns());
  for (Index row = 0; row < rows(); ++row) {
    const int64_t begin = sparse_->starts[row];
    const int64_t end = sparse_->starts[row + 1];
    for (int64_t k = begin; k < end; ++k) {
      weighted[sparse_->indices[k]] = sparse_->values[k] * column_weights[sparse_->indices[k]];
    }
    Multiply(row, rows() - row, weighted, &gram(row, row));
    for (int64_t k = begin; k < end; ++k) weighted[sparse_->indices[k]] = 0;
  }
  return gram.selfadjointView<Eigen::Lower>();
}

}  // namespace walkman::solver
