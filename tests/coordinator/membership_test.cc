#include "coordinator/membership.h"

#include "coordinator/fixtures.h"

namespace walkman::coordinator {
namespace {

using Change = Membership::Change;

Membership ThreeOfThree() {
  Membership members(3);
  for (const char* name : {"a", "b", "c"}) {
    EXPECT_FALSE(members.complete());
    EXPECT_EQ(*members.Hear(CallFrom(name, *name), 0), Change::kJoined);
  }
  EXPECT_TRUE(members.complete());
  return members;
}

Membership Restarted(const Membership& members, int agents, bool by_first_release = false) {
  v1::CoordinatorState state;
  members.Save(state);
  if (by_first_release) {
    state.clear_agents();
    state.clear_programs();
    state.set_removals(1);
  }
  Membership again(agents);
  again.Restore(state);
  return again;
}

TEST(Membership, AMemberIsReachableUntilItFallsSilentOrHangsUp) {
  Membership members = ThreeOfThree();
  EXPECT_EQ(*members.Hear(CallFrom("a", 'a'), 10), Change::kNone);
  EXPECT_TRUE(members.entries().at("a").Reachable(11));
  EXPECT_FALSE(members.entries().at("b").Reachable(11));
  members.HangUp(CallFrom("a", 99).member());  // Another process's.
  EXPECT_TRUE(members.entries().at("a").Reachable(11));
  members.HangUp(CallFrom("a", 'a').member());
  EXPECT_FALSE(members.entries().at("a").Reachable(11));
}

TEST(Membership, ANamePassesToANewAddressOnlyOnceTheOldOneIsQuiet) {
  Membership members = ThreeOfThree();
  v1::SyncRequest rival = CallFrom("a", 7);
  rival.mutable_member()->set_address("elsewhere:1");
  EXPECT_TRUE(absl::IsUnavailable(members.Hear(rival, 1).status()));
  ASSERT_TRUE(members.Hear(CallFrom("a", 'a'), 2).ok());
  EXPECT_TRUE(absl::IsAlreadyExists(members.Hear(rival, 2).status()));
  EXPECT_EQ(*members.Hear(rival, 10), Change::kRestarted);
  EXPECT_EQ(members.entries().at("a").member.address(), "elsewhere:1");
}

TEST(Membership, RemovalShutsOutEveryKnownProcessOfTheSite) {
  Membership members = ThreeOfThree();
  EXPECT_EQ(*members.Hear(CallFrom("a", 7), 1), Change::kRestarted);
  members.Remove("a");
  Membership again = Restarted(members, 3);
  const auto removed = [&](const char* name, uint64_t life) {
    return again.WasRemoved(CallFrom(name, life).member());
  };
  EXPECT_FALSE(removed("b", 'b'));
  EXPECT_TRUE(removed("a", 8));  // It was down, and has just been started.
  EXPECT_TRUE(again.Told(CallFrom("a", 8).member()));
  EXPECT_TRUE(removed("a", 'a') && removed("a", 7) && removed("a", 8));
  EXPECT_FALSE(removed("a", 9));
  EXPECT_THAT(again.Names(), ::testing::ElementsAre("b", "c"));
}

TEST(Membership, ARemovalLowersTheCountUntilASiteJoins) {
  Membership members = ThreeOfThree();
  members.Remove("a");
  EXPECT_EQ(Restarted(members, 3).expected(), 2);
  EXPECT_TRUE(members.complete());
  ASSERT_TRUE(members.Hear(CallFrom("a", 7), 1).ok());
  EXPECT_EQ(members.expected(), 3);
  EXPECT_EQ(Restarted(members, 3).expected(), 3);
  EXPECT_EQ(Restarted(members, 4).expected(), 4);
}

TEST(Membership, ANewCountIsMeantAsTyped) {
  Membership members = ThreeOfThree();
  members.Remove("a");
  EXPECT_EQ(Restarted(members, 2).expected(), 2);
  EXPECT_EQ(Restarted(members, 5).expected(), 5);
}

TEST(Membership, RemovingASpareOrFromAnIncompleteNetworkLowersNothing) {
  Membership spare = Restarted(ThreeOfThree(), 2);
  spare.Remove("a");
  EXPECT_EQ(spare.expected(), 2);
  Membership incomplete = Restarted(ThreeOfThree(), 4);
  incomplete.Remove("a");
  EXPECT_EQ(incomplete.expected(), 4);
}

TEST(Membership, ARemovalThatTheFirstReleaseStoredCountsOnlyIfNoSiteJoinedSince) {
  Membership members = ThreeOfThree();
  EXPECT_EQ(Restarted(members, 3, true).expected(), 3);
  members.Remove("a");
  const Membership upgraded = Restarted(members, 3, true);
  EXPECT_EQ(upgraded.expected(), 2);
  EXPECT_EQ(upgraded.entries().at("b").program.version(), "0.1.0");
}

TEST(Membership, NamesEveryMemberThatCannotHonourAJobAlsoAfterARestart) {
  Membership members = ThreeOfThree();
  EXPECT_TRUE(members.CheckAbilities(LinearJob()).ok());
  for (const char* name : {"a", "c"}) {
    ASSERT_TRUE(members.Hear(CallFrom(name, 7, ProgramWithout("--model linear")), 1).ok());
  }
  EXPECT_EQ(
      Restarted(members, 3).CheckAbilities(LinearJob()),
      BadInput("site a runs walkman 0.0.9, which lacks --model linear; upgrade it, and also c"));
}

}  // namespace
}  // namespace walkman::coordinator
