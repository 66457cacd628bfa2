#include "fit/packing.h"

#include <algorithm>
#include <numeric>
#include <utility>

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
  packing.size_ = size;
  packing.rest_.resize(size);
  std::iota(packing.rest_.begin(), packing.rest_.end(), 0);
  return packing;
}

Packing::Packing(int size, const v1::Newton& question)
    : size_(size), in_play_(question.in_play().begin(), question.in_play().end()) {
  if (question.inner()) return;
  std::vector<Index>& others = in_play_.empty() ? in_play_ : rest_;
  others.reserve(size - in_play_.size());
  auto next = question.in_play().begin();
  for (int j = 0; j < size; ++j) {
    if (next != question.in_play().end() && std::cmp_equal(*next, j)) {
      ++next;
    } else {
      others.push_back(j);
    }
  }
}

int Packing::PackedSize() const {
  return static_cast<int>(in_play_.size() * (in_play_.size() + 1) / 2 + rest_.size());
}

Vector Packing::Measure(const solver::Design& design, const Vector& rows) const {
  if (in_play_.empty()) return design.GramDiagonal(rows);
  if (std::ssize(in_play_) == size_) return Joined(design.LowerGram(rows), {});
  return Joined(design.Columns(in_play_).LowerGram(rows),
                rest_.empty() ? Vector() : design.GramDiagonal(rows)(rest_).eval());
}

Vector Packing::Pack(const solver::Metric& curvature) const {
  if (in_play_.empty()) return curvature.diagonal;
  if (rest_.empty()) return Joined(curvature.full, {});
  return Joined(curvature.full(in_play_, in_play_), curvature.diagonal(rest_));
}

solver::Metric Packing::Unpack(Vector packed) const {
  if (in_play_.empty()) return solver::Metric::Diagonal(std::move(packed));
  const Index count = std::ssize(in_play_);
  Matrix square = solver::UnpackLower(packed.head(solver::LowerSize(count)), count);
  if (count == size_) return solver::Metric::Full(std::move(square));
  solver::Metric metric{Vector::Zero(size_), std::move(square), in_play_};
  metric.diagonal(in_play_) = metric.full.diagonal();
  metric.diagonal(rest_) = packed.tail(std::ssize(rest_));
  return metric;
}

}  // namespace walkman::fit
