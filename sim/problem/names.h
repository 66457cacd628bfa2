#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "base/status.h"
#include "walkman/v1/job.pb.h"

namespace walkman::sim {

// Agents for a topology that has no sites to go by: those that an edge file mentions, or `count`
// numbered ones. A count of 0 means that --agents was not given.
absl::StatusOr<std::vector<std::string>> NameAgents(const v1::Topology& topology, int64_t count);

}  // namespace walkman::sim
