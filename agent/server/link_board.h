#pragma once

#include <algorithm>
#include <map>
#include <mutex>
#include <string>
#include <vector>

#include "base/text.h"
#include "walkman/v1/coordinator.pb.h"

namespace walkman::agent {

// How each of an agent's links last stood. Thread-safe.
class LinkBoard {
 public:
  // Returns whether that changes the link's state.
  bool Post(v1::LinkStatus link) {
    link.set_cause(Shortened(ValidUtf8(link.cause()), kMostCauseBytes));
    const std::lock_guard lock(mutex_);
    const auto [known, added] = links_.try_emplace(link.to());
    const bool changed = added || known->second.state() != link.state();
    known->second = std::move(link);
    return changed;
  }

  bool IsDown(const std::string& to) const {
    const std::lock_guard lock(mutex_);
    return links_.contains(to) && links_.at(to).state() == v1::LinkStatus::DOWN;
  }

  void KeepOnly(const std::vector<v1::Member>& members) {
    const std::lock_guard lock(mutex_);
    std::erase_if(links_, [&](const auto& link) {
      return std::ranges::count(members, link.first, &v1::Member::name) == 0;
    });
  }

  void AddTo(v1::AgentStatus& status) const {
    const std::lock_guard lock(mutex_);
    for (const auto state :
         {v1::LinkStatus::DOWN, v1::LinkStatus::RELAYED, v1::LinkStatus::DIRECT}) {
      for (const auto& [name, link] : links_) {
        if (link.state() == state && status.links_size() < kMostLinks) *status.add_links() = link;
      }
    }
  }

 private:
  static constexpr int kMostLinks = 64;
  static constexpr size_t kMostCauseBytes = 300;

  mutable std::mutex mutex_;
  std::map<std::string, v1::LinkStatus> links_;
};

}  // namespace walkman::agent
