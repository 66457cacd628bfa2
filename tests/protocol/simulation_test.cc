#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <map>

#include "protocol/scenario.h"
#include "support/seeds.h"

namespace walkman::testing {
namespace {

// Returns how many seeds had each event. FIRST_SEED=17 SEEDS=1 replays one seed and prints its log.
std::map<std::string_view, int> RunSeeds(uint64_t usual, ScenarioOptions options) {
  const uint64_t first = FromEnvironment("FIRST_SEED", 0);
  const uint64_t count = FromEnvironment("SEEDS", usual);
  options.verbose = count == 1;
  int failures = 0;
  std::map<std::string_view, int> events;
  for (uint64_t seed = first; seed < first + count && failures < 20; ++seed) {
    const Verdict verdict = RunScenario(seed, options);
    for (const std::string_view event : verdict.events) ++events[event];
    const std::string fault = verdict.All();
    failures += fault.empty() ? 0 : 1;
    EXPECT_EQ(fault, "") << "seed " << seed;
  }
  return events;
}

TEST(Simulation, EverySeedEndsAtThePooledAnswer) { RunSeeds(1000, {}); }

TEST(Simulation, NoStormChangesAStudysResult) { RunSeeds(180, {.study = true}); }

TEST(Simulation, NoStormUncoversAPrivateJobOrChangesItsTotals) { RunSeeds(400, {.masked = true}); }

TEST(Simulation, TheRelaysFaultsCostOnlyTime) {
  constexpr uint64_t kSeeds = 180;
  std::map<std::string_view, int> events = RunSeeds(kSeeds, {.relay = true});
  if (FromEnvironment("SEEDS", kSeeds) < kSeeds) return;  // Too few to have every event.
  for (const char* event : {
           "every hop was relayed",
           "some hops were relayed",
           "a firewall stopped a token",
           "a firewall went up in mid-job",
           "a firewall came down in mid-job",
           "a token came directly, then relayed",
           "a token came relayed, then directly",
           "the coordinator died under a relayed call",
           "a partition held up a relayed call",
           "a proxy lost a call",
           "a proxy lost an answer",
           "a stream took an earlier one's place",
           "a stalled reader caught up",
           "a stalled reader was dropped",
           "a token could not go round",
           "a job was refused for want of the relay",
           "a job ended for want of the relay",
       }) {
    EXPECT_GE(events[event], 2) << event;
    RecordProperty(event, events[event]);
  }
}

TEST(Simulation, TheRelayChangesNoStudyOrPrivateJob) {
  RunSeeds(10, {.study = true, .relay = true});
  RunSeeds(30, {.masked = true, .relay = true});
}

TEST(Simulation, ASwappedKeyEndsTheJobAndNamesTheSite) {
  int named = 0;
  int totals = 0;
  for (uint64_t seed = 0; seed < 40; ++seed) {
    totals += RunScenario(seed, {.masked = true}).exact_totals;
    const Verdict verdict = RunScenario(seed, {.planted = {.swapped_key = true}, .masked = true});
    EXPECT_EQ(verdict.rule, "");
    const bool names =
        verdict.answer.find("key that the coordinator gave for site site01") != std::string::npos;
    named +=
        names && verdict.answer.starts_with("the job ended as FAILED") && verdict.exact_totals == 0
            ? 1
            : 0;
  }
  EXPECT_GE(named, 38);  // An operator may end it first.
  EXPECT_GT(totals, 200);
}

// In these the agent where a fork began restarts, and its clock gives it a lower epoch than it had.
TEST(Simulation, AForkWhoseOriginRestartsIsNotWaitedForEver) {
  for (const uint64_t seed : {2627, 17353, 53632, 87507}) {
    EXPECT_EQ(RunScenario(seed).All(), "") << "seed " << seed;
  }
}

// Some seed must show the planted fault, again when replayed, and not without it.
void ExpectCaught(const Planted& planted, std::string Verdict::*check, const std::string& words,
                  bool relay = false) {
  const ScenarioOptions options{.planted = planted, .relay = relay};
  for (uint64_t seed = 0; seed < 500; ++seed) {
    const std::string fault = RunScenario(seed, options).*check;
    if (fault.find(words) == std::string::npos) continue;
    EXPECT_EQ(RunScenario(seed, options).*check, fault);
    EXPECT_EQ(RunScenario(seed, {.relay = relay}).All(), "");
    return;
  }
  FAIL() << "no seed said: " << words;
}

TEST(Simulation, CatchesADefeatedDuplicateCheck) {
  ExpectCaught({.replays = true}, &Verdict::rule, "forked");
}

TEST(Simulation, CatchesAFalseCertificateEvenAmongReplays) {
  ExpectCaught({.false_certificate = true}, &Verdict::answer, "away from the pooled answer");
  ExpectCaught({.replays = true, .false_certificate = true}, &Verdict::answer, "away from");
}

TEST(Simulation, CatchesAFitOfRowsThatASiteNoLongerHas) {
  ExpectCaught({.stale_rows = true}, &Verdict::answer, "another number when it signed");
}

TEST(Simulation, CatchesABranchThatIsCountedTwice) {
  ExpectCaught({.counted_twice = true}, &Verdict::rule, "counted twice");
}

TEST(Simulation, CatchesAWrongCountOfRelayedHops) {
  ExpectCaught({.mistaken_way = true}, &Verdict::count, "but none was");
  ExpectCaught({.mistaken_way = true}, &Verdict::count, "but all were", /*relay=*/true);
}

TEST(Simulation, CatchesARelayedCallInAJobWithAnEarlierRelease) {
  ExpectCaught({.relays_regardless = true}, &Verdict::rule, "a call was relayed", /*relay=*/true);
}

TEST(Simulation, StrikesSitesWithinForks) {
  int struck = 0;
  for (uint64_t seed = 0; seed < 100; ++seed) struck += RunScenario(seed).struck_forks > 0 ? 1 : 0;
  EXPECT_GT(struck, 25);
}

// Tokens out of order may spoil the walk, but never the certificate, and no agent may crash.
TEST(Simulation, ReplayedTokensGiveNoFalseConvergence) {
  int judged = 0;
  for (uint64_t seed = 0; seed < 150; ++seed) {
    const Verdict verdict = RunScenario(seed, {.planted = {.replays = true}});
    EXPECT_THAT(verdict.answer, ::testing::AnyOf("", ::testing::StartsWith("the job ended as")))
        << "seed " << seed;
    judged += verdict.replays > 0 && verdict.progress.empty() && verdict.answer.empty() ? 1 : 0;
  }
  EXPECT_GT(judged, 30) << "too few runs took a token twice and still came to an answer";
}

}  // namespace
}  // namespace walkman::testing
