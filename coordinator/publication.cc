#include "coordinator/publication.h"

#include <algorithm>

#include "network/abilities.h"

namespace walkman::coordinator {

Publication::Publication(const Publication* last, uint64_t version, v1::JobRecord record,
                         std::shared_ptr<const v1::Topology> topology)
    : version_(version),
      record_(std::move(record)),
      has_members_(!record_.members().empty()),
      topology_(std::move(topology)) {
  if (last != nullptr) {
    roster_ = last->roster_;
    members_ = last->members_;
    changes_ = last->changes_;
  }
  if (!has_members_) return;
  if (!LogChanges(record_.members())) {
    roster_ = version;
    changes_.clear();
  }
  members_.Swap(record_.mutable_members());
  record_.clear_members();
}

bool Publication::LogChanges(const Members& members) {
  if (!std::ranges::equal(members, members_, {}, &v1::Member::name, &v1::Member::name))
    return false;
  for (int k = 0; k < members.size(); ++k) {
    if (members[k].address() != members_[k].address() || members[k].life() != members_[k].life()) {
      changes_.push_back(k);
    }
  }
  return std::ssize(changes_) <= members.size();  // Or the log would outgrow what it saves.
}

v1::Assignment Publication::For(const v1::SyncRequest& request) const {
  v1::Assignment assignment;
  assignment.set_version(version_);
  const v1::Program program = network::ProgramIn(request.status());
  if (!network::RequireAbilities(record_.job(), program, "").ok()) return assignment;
  v1::JobRecord& record = *assignment.mutable_record() = record_;
  if (!has_members_) return assignment;
  assignment.mutable_roster()->set_id(roster_);
  assignment.mutable_roster()->set_changes(changes_.size());
  if (request.roster().id() != roster_) {
    *record.mutable_members() = members_;
    *assignment.mutable_topology() = *topology_;
    return assignment;
  }
  for (size_t k = request.roster().changes(); k < changes_.size(); ++k) {
    *record.add_members() = members_[changes_[k]];
  }
  return assignment;
}

}  // namespace walkman::coordinator
