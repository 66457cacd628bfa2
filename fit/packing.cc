#include "fit/packing.h"

#include <algorithm>
#include <numeric>

namespace walkman::fit {
namespace {

using solver::Index;
using solver::Matrix;
using solver::Vector;

Vector Joined(const Matrix& square, const Vector& rest) {
  Vector packed = solver::PackLower(square);
  packed.conservativeResize(packed.size() + rest.size());
  packed.tail(rest.size()) = rest;
  return packed;
}

}  // namespace

Packing Packing::Diagonal(int size) {
  Packing packing;
  packing.rest_.resize(size);
  std::iota(packing.rest_.begin(), packing.rest_.end(), 0);
  return packing;
}

Packing::Packing(int size, const v1::Newton& question) {
  const auto& chosen = question.in_play();
  for (int j = 0; j < size; ++j) {
    (chosen.empty() || std::ranges::binary_search(chosen, j) ? in_play_ : rest_).push_back(j);
  }
}

int Packing::PackedSize() const {
  return static_cast<int>(in_play_.size() * (in_play_.size() + 1) / 2 + rest_.size());
}

Vector Packing::Measure(const solver::Design& design, const Vector& rows) const {
  if (in_play_.empty()) return design.GramDiagonal(rows);
  if (rest_.empty()) return Joined(design.Gram(rows), {});
  return Joined(design.Columns(in_play_).Gram(rows), design.GramDiagonal(rows)(rest_));
}

Vector Packing::Pack(const solver::Metric& curvature) const {
  if (in_play_.empty()) return curvature.diagonal;
  if (rest_.empty()) return Joined(curvature.full, {});
  return Joined(curvature.full(in_play_, in_play_), curvature.diagonal(rest_));
}

solver::Metric Packing::Unpack(Vector packed) const {
  if (in_play_.empty()) return solver::Metric::Diagonal(std::move(packed));
  const Index size = std::ssize(in_play_) + std::ssize(rest_);
  Matrix matrix = Matrix::Zero(size, size);
  const double* next = packed.data();
  for (auto j = in_play_.begin(); j != in_play_.end(); ++j) {
    for (auto i = j; i != in_play_.end(); ++i) matrix(*i, *j) = matrix(*j, *i) = *next++;
  }
  for (const Index j : rest_) matrix(j, j) = *next++;
  return solver::Metric::Full(std::move(matrix));
}

}  // namespace walkman::fit
