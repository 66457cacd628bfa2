#include "protocol/relay_audit.h"

#include <algorithm>

#include "absl/strings/str_cat.h"
#include "network/members.h"

namespace walkman::testing {

void RelayAudit::NoteOrders(const v1::JobRecord& record) {
  if (record.state() != v1::RUNNING) return;
  was_alone_ = was_alone_ || record.members_size() == 1;
  const auto unable = [&](uint64_t life) { return unable_lives_.contains(life); };
  if (std::ranges::none_of(record.members(), unable, &v1::Member::life)) return;
  for (const v1::Task& task : record.tasks()) direct_tasks_.insert(task.id());
  if (std::ranges::any_of(record.members(), network::IsRelayAddress, &v1::Member::address))
    violation_ = "a job ran with a site that only dials out and one that lacks the relay";
}

void RelayAudit::NoteStatus(const v1::AgentStatus& status) {
  for (const v1::TaskStatus& task : status.tasks()) {
    if (task.relayed_hops() > task.hops()) violation_ = "an agent counts too many relayed hops";
  }
}

void RelayAudit::NoteRelayedCall(uint64_t task) {
  if (direct_tasks_.contains(task))
    violation_ = "a call was relayed in a job with a party that lacks the relay";
}

std::string RelayAudit::CheckCount(const v1::Result& result, bool all_dial_out) const {
  const uint64_t counted = result.relayed_hops();
  std::string count = absl::StrCat(counted, " of ", result.hops(), " hops count as relayed");
  if (counted > result.hops()) return count;
  if (counted > 0 && !carried_) return count + ", but none was";
  // A lone agent counts a hop for each update, and sends nothing.
  if (all_dial_out && !was_alone_ && counted != result.hops()) return count + ", but all were";
  return "";
}

}  // namespace walkman::testing
