#include "coordinator/links.h"

#include <algorithm>
#include <set>

#include "base/hash.h"
#include "network/members.h"
#include "network/topology.h"

namespace walkman::coordinator {
namespace {

// Each check holds a connection open. So beyond the first size a member checks one link, and beyond
// the second none.
constexpr int kMostFullyChecked = 32;
constexpr int kMostChecked = 1000;

}  // namespace

LinkChecks::LinkChecks(const Membership& members, const v1::Topology& topology) {
  const std::vector<std::string> names = members.Names();
  const int most = members.size() <= kMostFullyChecked ? kMostFullyChecked : 1;
  if (members.size() > kMostChecked || !members.complete()) return;
  const absl::StatusOr<solver::Graph> graph = network::BuildGraph(topology, names);
  for (int from = 0; graph.ok() && from < graph->size(); ++from) {
    List& list = lists_[names[from]];
    // Each starts after itself, so that all are checked by someone.
    for (int step = 1; step < graph->size() && std::ssize(list.neighbours) < most; ++step) {
      const int to = (from + step) % graph->size();
      const v1::Member& member = members.entries().at(names[to]).member;
      if (!graph->HasArc(from, to) || member.address().starts_with("unix:")) continue;
      v1::Member& neighbour = list.neighbours.emplace_back(member);
      neighbour.clear_key();
      list.mark = Hash(neighbour.SerializeAsString(), list.mark) | 1;
    }
  }
}

void LinkChecks::Tell(const v1::SyncRequest& request, v1::SyncReply& reply) const {
  const auto found = lists_.find(request.member().name());
  if (found == lists_.end() || found->second.mark == request.neighbours_mark()) return;
  const List& list = found->second;
  reply.set_neighbours_mark(list.mark);
  reply.mutable_neighbours()->Add(list.neighbours.begin(), list.neighbours.end());
}

void DescribeLinks(const Membership& members, double now, v1::NetworkStatus& status) {
  std::set<std::string> direct;
  std::set<std::string> relayed;
  for (v1::MemberStatus& agent : *status.mutable_agents()) {
    if (!agent.reachable()) continue;
    for (const v1::LinkStatus& heard : members.entries().at(agent.name()).status.links()) {
      const auto other = members.entries().find(heard.to());
      if (other == members.entries().end()) continue;
      v1::LinkStatus& link = *agent.add_links() = heard;
      if (link.state() == v1::LinkStatus::DIRECT) direct.insert(link.to());
      if (link.state() != v1::LinkStatus::RELAYED) continue;
      relayed.insert(link.to());
      if (other->second.Reachable(now)) continue;
      link.set_state(v1::LinkStatus::DOWN);
      link.set_cause("the coordinator does not hear from it");
    }
  }
  for (v1::MemberStatus& agent : *status.mutable_agents()) {
    agent.set_relayed(network::IsRelayAddress(agent.address()) ||
                      (relayed.contains(agent.name()) && !direct.contains(agent.name())));
  }
}

}  // namespace walkman::coordinator
