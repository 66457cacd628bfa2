// What the coordinator makes of the links between agents, which it hears of but never tries.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "coordinator/membership.h"

namespace walkman::coordinator {

// The neighbours whose links each member checks between jobs, so that status is true before one
// starts. In a large network that is one for each.
class LinkChecks {
 public:
  LinkChecks(const Membership& members, const v1::Topology& topology);

  // Adds the caller's to the reply, unless it has them.
  void Tell(const v1::SyncRequest& request, v1::SyncReply& reply) const;

 private:
  struct List {
    std::vector<v1::Member> neighbours;
    uint64_t mark = 1;
  };

  std::map<std::string, List> lists_;
};

// Gives the status's agents, which are the members in order, their links and `relayed`.
void DescribeLinks(const Membership& members, double now, v1::NetworkStatus& status);

}  // namespace walkman::coordinator
