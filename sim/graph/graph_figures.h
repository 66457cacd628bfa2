// What a graph means for a random walk on it, in the paper's terms.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "base/status.h"
#include "solver/linalg.h"
#include "solver/walk.h"

namespace walkman::sim {

// The figures come from dense matrices, at a cost of agents³.
constexpr int kMaxFigureAgents = 2000;
constexpr int kMaxDirectedFigureAgents = 500;

// A row of the paper's Table I, without its constant and its factor ln(1/ε).
struct Complexity {
  std::string method;
  std::string formula;
  double value = 0;
};

struct GraphFigures {
  bool directed = false;
  int64_t arcs = 0;
  std::vector<int> degrees;  // Of arcs out.
  solver::Vector stationary;
  double second_eigenvalue = 0;  // The largest modulus but for the eigenvalue 1.

  // A periodic chain never mixes. The next four figures are then of the lazy chain (I + P)/2.
  bool periodic = false;
  double gap = 0;                      // 1 − the second eigenvalue.
  double sigma = 0;                    // The paper's σ(P).
  std::optional<double> mixing_bound;  // Its τ(1/2); there is none if σ is 1 or more.
  std::vector<Complexity> table;       // Empty if the gap is lost in rounding.

  // Means over simulated walks from random agents, until every agent has been visited.
  std::optional<double> cover_time;  // Steps of the chain; empty if walks took too long.
  double sweep_hops = 0;             // Hops of the sweep walk.
};

// For a strongly connected graph, and a walk other than the sweep.
absl::StatusOr<GraphFigures> MeasureGraph(const solver::Graph& graph, solver::Walk walk,
                                          uint64_t seed);

}  // namespace walkman::sim
