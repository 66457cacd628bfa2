// From a --topology flag to the graph among named agents.
#pragma once

#include <string>
#include <vector>

#include "solver/graph.h"
#include "walkman/v1/job.pb.h"

namespace walkman::network {

constexpr int kMaxArcs = 1'000'000;  // Of an edge file.

// `flag` is a generated family or the path of an edge file, whose lines are `A B`, `A -- B` or,
// one way only, `A -> B`, each with an optional weight. Commas may stand for spaces.
absl::StatusOr<v1::Topology> ReadTopology(const std::string& flag, uint64_t seed);

// The agents that an edge file mentions, sorted.
std::vector<std::string> NamesIn(const v1::Topology& topology);

// Agent k is names[k]. Arcs of agents that are not named are ignored. Refuses a graph that is not
// strongly connected, naming the agents cut off.
absl::StatusOr<solver::Graph> BuildGraph(const v1::Topology& topology,
                                         const std::vector<std::string>& names);

}  // namespace walkman::network
