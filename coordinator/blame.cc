#include "coordinator/blame.h"

#include <algorithm>
#include <map>

#include "absl/strings/str_join.h"
#include "absl/time/time.h"
#include "base/text.h"
#include "model/job.h"

namespace walkman::coordinator {
namespace {

using Entry = Membership::Entry;
using Reasons = std::map<std::string, std::string>;  // By member; empty if none is known.

constexpr size_t kMostReasons = 3;

// Empty if its certificate is in date.
std::string ExpiryOf(const Entry& entry, double wall) {
  if (entry.expires == 0 || entry.expires > wall) return "";
  return absl::FormatTime("its certificate expired on %Y-%m-%d",
                          absl::FromUnixSeconds(static_cast<int64_t>(entry.expires)),
                          absl::UTCTimeZone());
}

// The link to that neighbour, if it is down.
const v1::LinkStatus* DownLink(const Entry& from, const std::string& to) {
  const auto link = std::ranges::find(from.status.links(), to, &v1::LinkStatus::to);
  const bool down = link != from.status.links().end() && link->state() == v1::LinkStatus::DOWN;
  return down ? &*link : nullptr;
}

// Whether it has tried several neighbours that are running, and reached none.
bool IsCutOff(const Entry& entry, const Membership& members, double now) {
  int down = 0;
  for (const v1::LinkStatus& link : entry.status.links()) {
    const auto other = members.entries().find(link.to());
    if (other == members.entries().end() || !other->second.Reachable(now)) continue;
    if (link.state() != v1::LinkStatus::DOWN) return false;
    ++down;
  }
  return down > 1;
}

std::vector<std::string> NamesIn(const Reasons& reasons) {
  std::vector<std::string> names;
  for (const auto& [name, reason] : reasons) names.push_back(name);
  return names;
}

std::string WaitText(const Reasons& reasons) {
  std::vector<std::string> told;
  for (const auto& [name, reason] : reasons) {
    if (!reason.empty() && told.size() < kMostReasons)
      told.push_back(reasons.size() == 1 ? reason : absl::StrCat(name, ": ", reason));
  }
  std::string text = reasons.empty() ? "" : "waiting for " + ListNames(NamesIn(reasons));
  return told.empty() ? text : absl::StrCat(text, " (", absl::StrJoin(told, "; "), ")");
}

}  // namespace

Blame BlameFor(const v1::JobRecord& record, const Membership& members, const Clock& clock) {
  const double now = clock.Steady();
  const double wall = clock.Wall();
  Reasons reasons;
  Reasons of_links;
  for (const auto& [name, entry] : members.entries()) {
    if (!model::TakesPart(record.job(), name)) continue;
    const std::string expiry = ExpiryOf(entry, wall);
    if (!entry.Reachable(now)) {
      reasons[name] = expiry.empty() ? entry.refused : expiry;
      continue;
    }
    if (entry.status.job() != record.id()) continue;
    // The coordinator may still hear a member that its neighbour cannot reach.
    for (const v1::TaskStatus& task : entry.status.tasks()) {
      const bool stuck = task.holding() && DownLink(entry, task.passed_to()) != nullptr;
      const auto other = members.entries().find(stuck ? task.passed_to() : task.waiting_for());
      if (other == members.entries().end()) continue;
      const auto& [awaited, its_entry] = *other;
      if (!expiry.empty()) reasons[name] = expiry;
      if (!its_entry.Reachable(now)) continue;  // It is named for that.
      const std::string its_expiry = ExpiryOf(its_entry, wall);
      if (!its_expiry.empty()) reasons[awaited] = its_expiry;
      if (!expiry.empty() || !its_expiry.empty()) continue;
      const v1::LinkStatus* link = DownLink(entry, awaited);
      if (link == nullptr) {
        reasons.try_emplace(awaited);
      } else if (IsCutOff(entry, members, now)) {
        reasons.try_emplace(name);
        of_links[name] = "it can reach none of its neighbours: " + link->cause();
      } else {
        reasons.try_emplace(awaited);
        of_links.try_emplace(awaited, absl::StrCat(name, " cannot reach it: ", link->cause()));
      }
    }
  }
  Blame blame{NamesIn(reasons), "", WaitText(reasons)};
  for (auto& [name, reason] : of_links) {
    if (reasons[name].empty()) reasons[name] = std::move(reason);
  }
  blame.text = WaitText(reasons);
  return blame;
}

}  // namespace walkman::coordinator
