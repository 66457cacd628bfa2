#include "coordinator/refusals.h"

#include <algorithm>

#include "absl/strings/str_cat.h"
#include "base/text.h"

namespace walkman::coordinator {
namespace {

constexpr size_t kMostRefusals = 32;
constexpr size_t kMostRefusedNameBytes = 100;
constexpr size_t kMostRefusalBytes = 400;
constexpr double kRefusalShownSeconds = 24 * 3600;

}  // namespace

std::string Refusals::Add(const std::string& name, const std::string& host,
                          const std::string& cause, double now) {
  v1::Refusal refusal;
  refusal.set_name(Shortened(ValidUtf8(name), kMostRefusedNameBytes));
  refusal.set_cause(Shortened(ValidUtf8(cause), kMostRefusalBytes));
  refusal.set_host(host);
  const auto known = std::ranges::find_if(entries_, [&](const Entry& entry) {
    return entry.refusal.name() == refusal.name() && entry.refusal.cause() == refusal.cause() &&
           now - entry.time < kRefusalShownSeconds;
  });
  if (now >= minute_ends_) {
    minute_ends_ = now + 60;
    lines_this_minute_ = 0;
  }
  if (known != entries_.end()) {
    refusal.set_count(known->refusal.count());
    entries_.erase(known);
  } else if (++lines_this_minute_ <= kMostRefusals) {
    log_(Level::kWarning, absl::StrCat("refused ", Quoted(refusal.name()),
                                       host.empty() ? "" : " at ", host, ": ", refusal.cause()));
  }
  refusal.set_count(refusal.count() + 1);
  entries_.push_front({refusal, now});
  if (entries_.size() > kMostRefusals) entries_.pop_back();
  return refusal.cause();
}

void Refusals::Forget(const std::string& name) {
  entries_.remove_if([&](const Entry& entry) { return entry.refusal.name() == name; });
}

std::vector<v1::Refusal> Refusals::List(double now) const {
  std::vector<v1::Refusal> list;
  for (const auto& [refusal, time] : entries_) {
    if (now - time < kRefusalShownSeconds) list.emplace_back(refusal).set_seconds_ago(now - time);
  }
  return list;
}

}  // namespace walkman::coordinator
