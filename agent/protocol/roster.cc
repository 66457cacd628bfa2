#include "agent/protocol/roster.h"

#include <algorithm>
#include <utility>

namespace walkman::protocol {

void Roster::Mark(v1::SyncRequest& request) const {
  *request.mutable_roster() = mark_;
  request.set_partners_mark(partners_mark_);
}

void Roster::Complete(v1::Assignment& assignment) {
  if (assignment.partners_mark() != 0) {
    if (std::exchange(partners_mark_, assignment.partners_mark()) != assignment.partners_mark())
      partners_ = assignment.partners();
    *assignment.mutable_partners() = partners_;
  }
  if (!assignment.has_roster()) return;
  auto& members = *assignment.mutable_record()->mutable_members();
  if (assignment.roster().id() == mark_.id()) {
    for (const v1::Member& changed : members) {
      const auto known = std::ranges::lower_bound(members_, changed.name(), {}, &v1::Member::name);
      if (known != members_.end() && known->name() == changed.name()) *known = changed;
    }
    members = members_;
    *assignment.mutable_topology() = topology_;
  } else {
    members_ = members;
    topology_ = assignment.topology();
  }
  mark_ = assignment.roster();
}

}  // namespace walkman::protocol
