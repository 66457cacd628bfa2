#pragma once

#include <memory>

#include "agent/protocol/work.h"
#include "solver/graph.h"

namespace walkman::protocol {

// An assignment that has been checked, and what follows from it for one agent.
struct Orders {
  std::shared_ptr<const v1::Assignment> assignment = std::make_shared<v1::Assignment>();
  solver::Graph graph;  // Empty unless tasks are running, or no job has come yet.
  int self = -1;        // -1 if the agent has no part in them.
  bool may_relay = true;

  const v1::JobRecord& record() const { return assignment->record(); }
};

// Refuses a job that the worker cannot honour as InvalidArgument, and an assignment that is
// malformed as Internal.
absl::StatusOr<Orders> ReadOrders(std::shared_ptr<const v1::Assignment> assignment,
                                  const Worker& worker);

}  // namespace walkman::protocol
