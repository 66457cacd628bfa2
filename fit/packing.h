// A curvature as it travels.
#pragma once

#include <vector>

#include "solver/design.h"
#include "walkman/v1/token.pb.h"

namespace walkman::fit {

// The lower triangle by columns of the coefficients in play, and then the diagonal of the rest,
// whose cross-products count as zero. An inner question has no rest.
class Packing {
 public:
  static Packing Full(int size) { return {size, v1::Newton()}; }
  static Packing Diagonal(int size);

  // The question's coefficients ascend, and are below `size`.
  Packing(int size, const v1::Newton& question);

  int PackedSize() const;
  const std::vector<solver::Index>& in_play() const { return in_play_; }
  const std::vector<solver::Index>& rest() const { return rest_; }

  // XᵀWX for these row curvatures. What would be dropped is never computed.
  solver::Vector Measure(const solver::Design& design, const solver::Vector& rows) const;

  solver::Vector Pack(const solver::Metric& curvature) const;

  // Diagonal only if no coefficient is in play, and a block if only some are.
  solver::Metric Unpack(solver::Vector packed) const;

 private:
  Packing() = default;

  int size_ = 0;
  std::vector<solver::Index> in_play_;
  std::vector<solver::Index> rest_;
};

}  // namespace walkman::fit
