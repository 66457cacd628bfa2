// What gossip does over a graph. Column i of a matrix is agent i's vector.
#pragma once

#include <cstdint>

#include "solver/graph.h"
#include "solver/linalg.h"

namespace walkman::sim {

// A link that works both ways counts twice.
int64_t CountArcs(const solver::Graph& graph);

double MeanDegree(const solver::Graph& graph);

// Whether every arc has a twin of the same weight going back.
bool IsUndirected(const solver::Graph& graph);

// The k for which Neighbor(from, k) is `to`; there must be one.
int NeighborIndex(const solver::Graph& graph, int from, int to);

// Each agent's sum of its neighbours' vectors.
solver::Matrix SumNeighbors(const solver::Graph& graph, const solver::Matrix& values);

// One round of averaging with the Metropolis weights 1 / (1 + the larger degree).
solver::Matrix Mix(const solver::Graph& graph, const solver::Matrix& values);

}  // namespace walkman::sim
