#pragma once

#include <string>
#include <vector>

#include "gtest/gtest.h"
#include "sim/problem/scenario.h"

namespace walkman::sim {

inline std::vector<std::string> Names(int agents) {
  std::vector<std::string> names;
  names.reserve(agents);
  for (int agent = 0; agent < agents; ++agent) names.push_back(absl::StrCat("a", agent));
  return names;
}

inline solver::Graph Family(const std::string& name, int agents) {
  return solver::GenerateGraph(name, agents, 1).value();
}

// Few agents, and unequal degrees.
inline Scenario SmallLeastSquares() {
  return LeastSquaresExperiment(Names(9), Family("grid", 9), {}).value();
}

inline solver::Graph OneWayRing(int agents) {
  solver::Graph graph(agents);
  for (int agent = 0; agent < agents; ++agent) graph.AddArc(agent, (agent + 1) % agents);
  return graph;
}

}  // namespace walkman::sim
