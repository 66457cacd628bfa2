// The status and the result as people and Prometheus see them, on hand-made messages.
#include <gmock/gmock.h>
#include <google/protobuf/text_format.h>

#include <algorithm>
#include <set>

#include "absl/strings/match.h"
#include "absl/strings/str_split.h"
#include "base/files.h"
#include "cli/output/report/page.h"
#include "cli/output/result_text.h"
#include "cli/output/status_text.h"
#include "coordinator/http/metrics.h"

namespace walkman {
namespace {

using cli::DescribeStatus;
using coordinator::MetricsText;
using testing::ContainsRegex;
using testing::EndsWith;
using testing::HasSubstr;
using testing::Not;

template <typename Message>
Message FromText(const std::string& text) {
  Message message;
  EXPECT_TRUE(google::protobuf::TextFormat::ParseFromString(text, &message));
  return message;
}

v1::NetworkStatus Troubled() {
  return FromText<v1::NetworkStatus>(R"(
    job: 3 model: "linear" state: RUNNING hops: 40 relayed_hops: 15 optimality: 0.1
    certificate_days_left: 364.9 removed: "old"
    agents {
      name: "east" address: "10.0.0.1:7001" reachable: true certificate_days_left: 1.5
      links { to: "north" state: DIRECT }
      links { to: "west" state: RELAYED }
      links { to: "south" state: DOWN cause: "no answer\n\033[2J" }
    }
    agents {
      name: "north" address: "10.0.0.2:7001" reachable: true relayed: true
      links { to: "west" state: RELAYED }
    }
    agents {
      name: "west" address: "relay/west" reachable: true relayed: true certificate_days_left: -2.5
      links { to: "north" state: RELAYED cause: "no route" }
    }
    refusals { name: "guest\033[2J" cause: "expired" count: 7 seconds_ago: 180 })");
}

// Each of 100 sites has tried the next 64.
v1::NetworkStatus Large(v1::LinkStatus::Route state) {
  v1::NetworkStatus status;
  for (int from = 0; from < 100; ++from) {
    v1::MemberStatus& agent = *status.add_agents();
    agent.set_name(absl::StrCat("s", from));
    for (int step = 1; step <= 64; ++step) {
      v1::LinkStatus& link = *agent.add_links();
      link.set_to(absl::StrCat("s", (from + step) % 100));
      link.set_state(state);
    }
  }
  return status;
}

TEST(StatusText, ListsTroubleFirstAndLetsNoTextDriveTheTerminal) {
  const std::string text = DescribeStatus(Troubled());
  EXPECT_THAT(text, HasSubstr("40 hops, 15 relayed"));
  EXPECT_THAT(text, HasSubstr("Its certificate: 364 days left\n"));
  EXPECT_THAT(text, ContainsRegex("east +10.0.0.1:7001  [^\n]* 1 day left\n"));
  EXPECT_THAT(text, HasSubstr("10.0.0.2:7001 (relayed)"));
  EXPECT_THAT(text, ContainsRegex("west +dials out only [^\n]* EXPIRED 2 days ago\n"));
  EXPECT_THAT(text, EndsWith(R"(
Removed, and not yet told: old

Links: 1 down, 3 relayed, 1 direct
From         To     Link
east         south  DOWN     no answer\x0a\x1b[2J
west         north  relayed  no route
east, north  west   relayed

Refused       Host     Times       Last  Cause
guest\x1b[2J  unknown      7  3 min ago  expired
)"));
}

TEST(StatusText, StaysShortForALargeNetwork) {
  EXPECT_THAT(DescribeStatus(Large(v1::LinkStatus::DIRECT)), EndsWith("\nLinks: 6400 direct\n"));
  v1::NetworkStatus status = Large(v1::LinkStatus::RELAYED);
  status.mutable_agents(99)->mutable_links(63)->set_state(v1::LinkStatus::DOWN);
  EXPECT_THAT(DescribeStatus(status),
              EndsWith("Links: 1 down, 6399 relayed\nFrom  To   Link\ns99   s63  DOWN\n"));
  EXPECT_THAT(DescribeStatus(Large(v1::LinkStatus::DOWN)),
              EndsWith("s0, s1 and 62 more    s11  DOWN\nand 5632 more, which --json lists\n"));
}

TEST(StatusText, OfAJobThatIsWithheld) {
  EXPECT_THAT(DescribeStatus(FromText<v1::NetworkStatus>("job: 2 state: CONVERGED")),
              testing::StartsWith("Job 2 (someone else's): CONVERGED\n\n"));
}

TEST(StatusText, OfAnAgent) {
  EXPECT_THAT(DescribeStatus(FromText<v1::AgentStatus>(R"(
    name: "west" relayed: true certificate_days_left: 0.2
    links { to: "east" state: DIRECT }
    links { to: "north" state: DOWN cause: "revoked" })")),
              EndsWith(R"(
Its certificate: under a day left
It dials out only, and is reached through the coordinator

Links: 1 down, 1 direct
From  To     Link
west  north  DOWN    revoked
west  east   direct
)"));
}

TEST(ResultText, NamesTheRelayAndTheSubmitterOnlyIfThereWereAny) {
  auto result = FromText<v1::Result>(R"(model: "linear" state: CONVERGED hops: 9 depth: 4)");
  EXPECT_THAT(cli::DescribeResult(result), HasSubstr("9 hops (4 deep), "));
  EXPECT_THAT(cli::ReportPage(result, {}), Not(HasSubstr("Submitted")));
  result.set_relayed_hops(6);
  result.set_submitter("<alice>");
  result.set_submitted_at("2026-01-02T03:04:05Z");
  EXPECT_THAT(cli::DescribeResult(result), HasSubstr("9 hops (4 deep, 6 relayed), "));
  EXPECT_THAT(cli::ReportPage(result, {}),
              HasSubstr("Submitted by &lt;alice&gt; at 2026-01-02T03:04:05Z."));
}

TEST(Metrics, HaveLinksCertificatesAndRefusals) {
  v1::NetworkStatus status = Troubled();
  status.mutable_agents(0)->mutable_links(2)->set_to("a\"}\nb");
  const std::string text = MetricsText(status);
  for (const std::string line : {
           R"(link_state{from="east",to="a\"}\nb",state="down"} 1)",
           R"(link_state{from="east",to="north",state="direct"} 1)",
           R"(links{state="relayed"} 3)",
           R"(agent_relayed{agent="east"} 0)",
           R"(agent_relayed{agent="west"} 1)",
           R"(certificate_remaining_seconds{party="west"} -216000)",
           "relayed_hops_total 15",
           "refusals 1",
           "agents_removed 1",
       }) {
    EXPECT_THAT(text, HasSubstr("\nwalkman_" + line + "\n"));
  }
  EXPECT_THAT(text, HasSubstr(R"({party="coordinator"})"));
  EXPECT_THAT(text, Not(HasSubstr(R"({party="north"})")));
}

TEST(Metrics, AreBoundedAndKeepTheWorstLinks) {
  v1::NetworkStatus status = Large(v1::LinkStatus::DIRECT);
  status.mutable_agents(99)->mutable_links(63)->set_state(v1::LinkStatus::DOWN);
  const std::vector<std::string> lines = absl::StrSplit(MetricsText(status), '\n');
  EXPECT_THAT(lines, testing::Contains(testing::StartsWith("walkman_link_state{")).Times(1000));
  EXPECT_THAT(lines,
              testing::Contains(R"(walkman_link_state{from="s99",to="s63",state="down"} 1)"));
  EXPECT_THAT(lines, testing::Contains(R"(walkman_links{state="direct"} 6399)"));
}

TEST(Metrics, AreThoseThatTheManualLists) {
  const auto names = [](const std::string& text, char separator) {
    std::set<std::string> found;
    for (const absl::string_view part : absl::StrSplit(text, separator)) {
      if (absl::StartsWith(part, "walkman_"))
        found.emplace(part.substr(0, part.find_first_of("{ ")));
    }
    return found;
  };
  EXPECT_EQ(names(MetricsText(Troubled()), '\n'),
            names(ReadFile(WALKMAN_SOURCE_DIR "/docs/monitoring.md").value(), '`'));
}

}  // namespace
}  // namespace walkman
