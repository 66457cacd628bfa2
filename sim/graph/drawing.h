#pragma once

#include <string>
#include <vector>

#include "base/status.h"
#include "solver/graph.h"

namespace walkman::sim {

constexpr int kMaxDrawnAgents = 500;

// An SVG of a connected graph, laid out so that distances on the page follow distances in hops.
absl::StatusOr<std::string> DrawGraph(const solver::Graph& graph,
                                      const std::vector<std::string>& names);

}  // namespace walkman::sim
