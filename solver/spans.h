// Rows that each cover a run of times, and the sums between the two. No sum is found as a
// difference, so a small one keeps its digits beside large ones.
#pragma once

#include <cstdint>
#include <vector>

#include "solver/linalg.h"

namespace walkman::solver {

class Spans {
 public:
  struct Span {
    bool empty() const { return end <= first; }

    int32_t first = 0;
    int32_t end = 0;
  };

  Spans() = default;
  Spans(std::vector<Span> spans, Index times);

  Index times() const { return std::ssize(block_starts_); }
  const Span& operator[](Index row) const { return spans_[row]; }

  // A block is a run of times that no row leaves. It goes by the number of its first time.
  int32_t BlockOf(Index row) const { return block_starts_[spans_[row].first]; }

  // For each time, over the rows that cover it.
  Vector SumByTime(const Vector& by_row) const;
  Vector MaxByTime(const Vector& by_row) const;

  // For each row, over the times that it covers.
  Vector SumByRow(const Vector& by_time) const;

 private:
  template <typename Join>
  Vector ByTime(const Vector& by_row, double none, const Join& join) const;

  std::vector<Span> spans_;
  std::vector<int32_t> block_starts_;  // For each time.
  // The rows that begin after their block does. They go through a segment tree, and the others
  // through running sums.
  std::vector<Index> late_;
};

}  // namespace walkman::solver
