#include "cli/output/link_text.h"

#include <algorithm>
#include <map>
#include <tuple>
#include <vector>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "base/tabulate.h"
#include "base/text.h"

namespace walkman::cli {
namespace {

constexpr size_t kMostLinkRows = 12;
constexpr size_t kMostNamedCallers = 3;
constexpr int kMostRefusalRows = 8;
constexpr size_t kLongestCause = 300;
constexpr size_t kLongestClaimedName = 64;

// From worst to best. A link to a site that only dials out is relayed with no cause.
enum class LinkGrade { kDown, kDiverted, kRelayed, kDirect };

LinkGrade GradeOfLink(const v1::LinkStatus& link) {
  if (link.state() == v1::LinkStatus::DIRECT) return LinkGrade::kDirect;
  if (link.state() != v1::LinkStatus::RELAYED) return LinkGrade::kDown;
  return link.cause().empty() ? LinkGrade::kRelayed : LinkGrade::kDiverted;
}

std::string CallersText(std::vector<std::string> names) {
  std::ranges::sort(names, NaturalLess);
  if (names.size() <= kMostNamedCallers) return absl::StrJoin(names, ", ");
  return absl::StrCat(names[0], ", ", names[1], " and ", names.size() - 2, " more");
}

std::string LeftOutLine(size_t count) {
  return count == 0 ? "" : absl::StrCat("and ", count, " more, which --json lists\n");
}

// Links to one site with one cause share a row, as a fault at that site breaks them all.
class LinkTable {
 public:
  void Add(const std::string& from, const v1::LinkStatus& link) {
    callers_[{GradeOfLink(link), link.to(), link.cause()}].push_back(from);
    ++counts_[GradeOfLink(link)];
  }

  // Lists the links up to the grade `best`; but those that are no trouble only if all fit.
  std::string Text(LinkGrade best) const {
    if (callers_.empty()) return "";
    std::vector<Key> keys;
    for (const auto& [key, names] : callers_) {
      if (key.grade <= best) keys.push_back(key);
    }
    if (keys.size() > kMostLinkRows)
      std::erase_if(keys, [](const Key& key) { return key.grade > LinkGrade::kDiverted; });
    std::ranges::stable_sort(keys, [](const Key& a, const Key& b) {
      return a.grade != b.grade ? a.grade < b.grade : NaturalLess(a.to, b.to);
    });
    std::vector<std::vector<std::string>> rows = {{"From", "To", "Link"}};
    size_t left_out = 0;
    for (const Key& key : keys) {
      const std::vector<std::string>& callers = callers_.at(key);
      if (rows.size() > kMostLinkRows) {
        left_out += callers.size();
        continue;
      }
      const char* word = key.grade == LinkGrade::kDown     ? "DOWN"
                         : key.grade == LinkGrade::kDirect ? "direct"
                                                           : "relayed";
      rows.push_back({CallersText(callers), key.to, word, Shortened(key.cause, kLongestCause)});
    }
    return absl::StrCat("\n", CountsLine(), keys.empty() ? "" : Tabulate(rows, "llll"),
                        LeftOutLine(left_out));
  }

 private:
  struct Key {
    LinkGrade grade;
    std::string to;
    std::string cause;
    bool operator<(const Key& other) const {
      return std::tie(grade, to, cause) < std::tie(other.grade, other.to, other.cause);
    }
  };

  std::string CountsLine() const {
    std::vector<std::string> parts;
    const auto add = [&](int count, const char* word) {
      if (count > 0) parts.push_back(absl::StrCat(count, " ", word));
    };
    std::map<LinkGrade, int> counts = counts_;
    add(counts[LinkGrade::kDown], "down");
    add(counts[LinkGrade::kDiverted] + counts[LinkGrade::kRelayed], "relayed");
    add(counts[LinkGrade::kDirect], "direct");
    return absl::StrCat("Links: ", absl::StrJoin(parts, ", "), "\n");
  }

  std::map<Key, std::vector<std::string>> callers_;
  std::map<LinkGrade, int> counts_;
};

std::string AgeText(double seconds) {
  if (seconds < 100) return absl::StrFormat("%.0f s ago", seconds);
  if (seconds < 6000) return absl::StrFormat("%.0f min ago", seconds / 60);
  return absl::StrFormat("%.0f h ago", seconds / 3600);
}

}  // namespace

std::string DescribeLinks(const v1::NetworkStatus& status) {
  LinkTable table;
  for (const v1::MemberStatus& agent : status.agents()) {
    for (const v1::LinkStatus& link : agent.links()) table.Add(agent.name(), link);
  }
  return table.Text(LinkGrade::kRelayed);
}

std::string DescribeLinks(const v1::AgentStatus& status) {
  LinkTable table;
  for (const v1::LinkStatus& link : status.links()) table.Add(status.name(), link);
  return table.Text(LinkGrade::kDirect);
}

std::string DescribeRefusals(const v1::NetworkStatus& status) {
  if (status.refusals().empty()) return "";
  const int shown = std::min(status.refusals_size(), kMostRefusalRows);
  std::vector<std::vector<std::string>> rows = {{"Refused", "Host", "Times", "Last", "Cause"}};
  for (int k = 0; k < shown; ++k) {
    const v1::Refusal& refusal = status.refusals(k);
    rows.push_back(
        {refusal.name().empty() ? "unknown" : Shortened(refusal.name(), kLongestClaimedName),
         refusal.host().empty() ? "unknown" : refusal.host(), absl::StrCat(refusal.count()),
         AgeText(refusal.seconds_ago()), Shortened(refusal.cause(), kLongestCause)});
  }
  return "\n" + Tabulate(rows, "llrrl") + LeftOutLine(status.refusals_size() - shown);
}

}  // namespace walkman::cli
