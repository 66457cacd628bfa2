#pragma once

#include "base/status.h"
#include "walkman/v1/coordinator.pb.h"

namespace walkman::model {

// Checks that an outcome from another process is safe to make a result of.
absl::Status ValidateOutcome(const v1::Outcome& outcome, int agents);

// What users see of a valid job whose outcome, if it has one, is valid.
v1::Result MakeResult(const v1::JobRecord& record);

// What was asked and how it ended.
v1::Result WithoutFigures(const v1::Result& result);

// Of a Checkpoint or a TaskStatus: the hops on the longest chain.
template <typename Counts>
uint64_t DepthOf(const Counts& counts) {
  return counts.hops() - std::min(counts.overlap(), counts.hops());
}

}  // namespace walkman::model
