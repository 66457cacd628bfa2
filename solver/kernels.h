// The loops that a large site spends its time in, once for each set of vector instructions.
#pragma once

#include <cstddef>
#include <vector>

namespace walkman::solver {

// Consecutive rows of a matrix whose columns may lie anywhere in memory.
struct RowBlock {
  const double* const* columns;
  std::ptrdiff_t width;
  std::ptrdiff_t first;
  std::ptrdiff_t count;
};

struct Kernels {
  const char* name;

  // out = rows · x
  void (*multiply)(const RowBlock& rows, const double* x, double* out);

  // out += rowsᵀ · v
  void (*add_transposed)(const RowBlock& rows, const double* v, double* out);

  // The lower triangle of gram += rowsᵀ · diag(weights) · rows. `gram` is square and column-major.
  void (*add_gram)(const RowBlock& rows, const double* weights, double* gram);

  // The diagonal of the same.
  void (*add_gram_diagonal)(const RowBlock& rows, const double* weights, double* diagonal);

  // The logistic loss and its two derivatives at each (t, y), to a few units in the last place.
  void (*logistic)(std::ptrdiff_t count, const double* t, const double* y, double* values,
                   double* slopes, double* curvatures);

  // add_gram, for a `gram` within a larger matrix whose columns are `stride` apart.
  void (*add_gram_within)(const RowBlock& rows, const double* weights, double* gram,
                          std::ptrdiff_t stride);
};

// Those that this processor can run, slowest first.
std::vector<const Kernels*> UsableKernels();

const Kernels& FastestKernels();

}  // namespace walkman::solver
