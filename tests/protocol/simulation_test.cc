#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "protocol/scenario.h"
#include "support/seeds.h"

namespace walkman::testing {
namespace {

// FIRST_SEED=17 SEEDS=1 replays one seed and prints its log.
void RunSeeds(uint64_t usual, ScenarioOptions options) {
  const uint64_t first = FromEnvironment("FIRST_SEED", 0);
  const uint64_t count = FromEnvironment("SEEDS", usual);
  options.verbose = count == 1;
  int failures = 0;
  for (uint64_t seed = first; seed < first + count && failures < 20; ++seed) {
    const std::string fault = RunScenario(seed, options).All();
    failures += fault.empty() ? 0 : 1;
    EXPECT_EQ(fault, "") << "seed " << seed;
  }
}

TEST(Simulation, EverySeedEndsAtThePooledAnswer) { RunSeeds(1000, {}); }

TEST(Simulation, NoStormChangesAStudysResult) { RunSeeds(180, {.study = true}); }

TEST(Simulation, NoStormUncoversAPrivateJobOrChangesItsTotals) { RunSeeds(400, {.masked = true}); }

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
void ExpectCaught(const Planted& planted, std::string Verdict::*check, const std::string& words) {
  for (uint64_t seed = 0; seed < 500; ++seed) {
    const std::string fault = RunScenario(seed, {.planted = planted}).*check;
    if (fault.find(words) == std::string::npos) continue;
    EXPECT_EQ(RunScenario(seed, {.planted = planted}).*check, fault);
    EXPECT_EQ(RunScenario(seed).All(), "");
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
