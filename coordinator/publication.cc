#include "coordinator/publication.h"

#include <algorithm>

#include "base/hash.h"
#include "masks/partners.h"
#include "network/abilities.h"

namespace walkman::coordinator {
namespace {

// Leaves what a site's audit log needs: what was asked, and whether it runs or how it ended.
void DropFigures(v1::JobRecord& record) {
  record.clear_outcome();
  record.clear_cross_validation();
  record.clear_notes();
  record.set_l1(record.job().l1());
  for (v1::Task& task : *record.mutable_tasks()) {
    const uint64_t id = task.id();
    task.Clear();
    task.set_id(id);
    task.add_l1(0);
  }
}

}  // namespace

Publication::Publication(const Publication* last, uint64_t version, v1::JobRecord record,
                         std::shared_ptr<const v1::Topology> topology, Keys keys)
    : version_(version),
      record_(std::move(record)),
      has_members_(!record_.members().empty()),
      topology_(std::move(topology)),
      keys_(std::move(keys)) {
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
  if (keys_.empty()) return;
  for (const v1::Member& member : members_)
    partners_mark_ = Hash(member.name() + member.key(), partners_mark_) | 1;
  for (const auto& key : keys_)
    partners_mark_ = Hash(key ? key->signature() : "", partners_mark_) | 1;
  partners_ = last != nullptr && last->partners_mark_ == partners_mark_
                  ? last->partners_
                  : std::make_shared<std::vector<std::vector<int>>>(masks::PartnersOf(members_));
}

void Publication::AddPartners(const v1::SyncRequest& request, v1::Assignment& assignment) const {
  const auto own =
      std::ranges::lower_bound(members_, request.member().name(), {}, &v1::Member::name);
  if (keys_.empty() || own == members_.end() || own->name() != request.member().name()) return;
  assignment.set_partners_mark(partners_mark_);
  if (request.partners_mark() == partners_mark_) return;
  for (const int partner : (*partners_)[own - members_.begin()]) {
    if (keys_[partner]) *assignment.add_partners() = *keys_[partner];
  }
}

bool Publication::LogChanges(const Members& members) {
  if (!std::ranges::equal(members, members_, {}, &v1::Member::name, &v1::Member::name))
    return false;
  for (int k = 0; k < members.size(); ++k) {
    if (members[k].address() != members_[k].address() || members[k].life() != members_[k].life() ||
        members[k].key() != members_[k].key()) {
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
  if (record.restricted() &&
      !(has_members_ &&
        std::ranges::binary_search(members_, request.member().name(), {}, &v1::Member::name))) {
    DropFigures(record);
  }
  if (!has_members_) return assignment;
  AddPartners(request, assignment);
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
