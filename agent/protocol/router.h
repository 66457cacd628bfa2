#pragma once

#include <optional>

#include "base/status.h"
#include "solver/walk.h"
#include "walkman/v1/coordinator.pb.h"

namespace walkman::protocol {

constexpr int kMaxDownArcs = 256;

// Refuses a token whose own fields, apart from what it carries, are malformed.
absl::Status CheckEnvelope(const v1::Token& token, int agents);

solver::DownArcs DownIn(const v1::Token& token);

// Draws the neighbour that gets a token next. It may forget the token's links that are down, if
// they leave no other way.
class Router {
 public:
  // The graph must outlive this. `usual` is solver::UsualSuccessor, if that is known.
  Router(const solver::Graph& graph, int self, const v1::Job& job, const v1::Task& task,
         std::optional<int> usual);

  // The same token always takes the same way, so that handling a copy again cannot fork it.
  solver::Random RandomFor(const v1::Token& token) const;

  // Toward the agents that the token has not visited.
  int Sweep(v1::Token& token) const;

  // On a shortest way to another agent.
  int Toward(v1::Token& token, int agent) const;

  // By the job's walk, which may stay at this agent unless `must_leave`.
  int Walk(v1::Token& token, solver::Random& random, bool must_leave) const;

 private:
  // One step of `walk`, round the links that are down if there is a way.
  int Draw(v1::Token& token, std::string& visited, solver::Walk walk, solver::Random& random) const;

  const solver::Graph& graph_;
  int self_;
  uint64_t seed_;
  solver::Walk walk_;
  int usual_successor_;
};

}  // namespace walkman::protocol
