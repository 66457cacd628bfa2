#include "masks/partners.h"

#include <algorithm>
#include <bit>
#include <set>

#include "masks/primitives.h"

namespace walkman::masks {
namespace {

std::set<int> PicksOf(int self, const Members& members, const Digest& names) {
  const auto count = static_cast<uint32_t>(members.size());
  const size_t wanted = size_t{2} * std::bit_width(count - 1);
  std::set<int> picks;
  for (int round = 0; picks.size() < wanted; ++round) {
    const Digest drawn =
        DigestOf({"walkman partners 1", members[self].key(), TextOf(names), absl::StrCat(round)});
    for (size_t k = 0; k < drawn.size() && picks.size() < wanted; k += 4) {
      uint32_t number = 0;
      for (size_t byte = k; byte < k + 4; ++byte) number = number << 8 | drawn[byte];
      if (const auto pick = static_cast<int>(number % count); pick != self) picks.insert(pick);
    }
  }
  return picks;
}

}  // namespace

absl::Status CheckSiteCount(int sites) {
  if (sites >= kFewestSites) return absl::OkStatus();
  return BadInput(
      "--private needs at least ", kFewestSites, " sites, and the job has ", sites,
      "; with two, each could take its own figures from the total and have the other's");
}

bool HaveKeys(const Members& members) {
  return !members.empty() &&
         std::ranges::none_of(members, [](const v1::Member& each) { return each.key().empty(); });
}

std::vector<std::vector<int>> PartnersOf(const Members& members) {
  std::vector<std::vector<int>> partners(members.size());
  const auto pair = [&](int a, int b) { partners[a].push_back(b), partners[b].push_back(a); };
  std::string names;
  for (const v1::Member& member : members) absl::StrAppend(&names, member.name(), "\n");
  const Digest digest = DigestOf({names});
  for (int self = 0; self < members.size(); ++self) {
    if (members.size() <= kMostFullyPaired) {
      for (int other = 0; other < self; ++other) pair(self, other);
    } else {
      for (const int other : PicksOf(self, members, digest)) pair(self, other);
    }
  }
  for (std::vector<int>& own : partners) {
    std::ranges::sort(own);
    own.erase(std::unique(own.begin(), own.end()), own.end());
  }
  return partners;
}

}  // namespace walkman::masks
