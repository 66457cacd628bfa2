#include "agent/protocol/orders.h"

#include <algorithm>
#include <cmath>

#include "base/text.h"
#include "network/abilities.h"
#include "network/members.h"
#include "network/topology.h"

namespace walkman::protocol {
namespace {

bool IsIdle(const v1::JobRecord& record) {
  return record.id() == 0 && record.tasks().empty() && !record.has_outcome();
}

absl::Status FindPlace(const Worker& worker, Orders& orders) {
  const v1::JobRecord& record = orders.record();
  if (!v1::State_IsValid(record.state()) || record.members_size() > network::kMaxAgents ||
      !std::isfinite(orders.assignment->seconds_left())) {
    return BadInput("the assignment is malformed");
  }
  if (!IsIdle(record)) {
    WALKMAN_RETURN_IF_ERROR(worker.CheckRecord(record));
    if (record.tasks().empty()) return absl::OkStatus();
  }

  std::vector<std::string> names;
  for (const v1::Member& member : record.members()) {
    WALKMAN_RETURN_IF_ERROR(network::ValidateAgentName(member.name()));
    if (member.name() == worker.name()) orders.self = static_cast<int>(names.size());
    names.push_back(member.name());
  }
  if (orders.self < 0) return absl::OkStatus();
  WALKMAN_ASSIGN_OR_RETURN(orders.graph, network::BuildGraph(orders.assignment->topology(), names));
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<Orders> ReadOrders(std::shared_ptr<const v1::Assignment> assignment,
                                  const Worker& worker) {
  Orders orders;
  orders.assignment = std::move(assignment);
  const v1::JobRecord& record = orders.record();
  if (IsIdle(record) && record.members().empty()) return orders;
  orders.may_relay = IsIdle(record) || std::ranges::count(record.abilities(), network::kRelay) > 0;
  const std::string site = "site " + worker.name();
  WALKMAN_RETURN_IF_ERROR(network::RequireAbilities(record.job(), worker.program(), site));
  const absl::Status placed = FindPlace(worker, orders);
  if (placed.ok()) return orders;
  return absl::InternalError(absl::StrCat(site, " refused its orders: ", placed.message()));
}

}  // namespace walkman::protocol
