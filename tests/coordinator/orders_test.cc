// What the coordinator sends its agents, and what it keeps.
#include "absl/strings/str_format.h"
#include "agent/protocol/roster.h"
#include "coordinator/coordinator.h"
#include "coordinator/fixtures.h"
#include "coordinator/scratch_storage.h"

namespace walkman::coordinator {
namespace {

class OrdersTest : public ::testing::Test {
 protected:
  absl::Status Open(int agents) {
    Coordinator::Options options{.agents = agents, .topology = {}, .seed = ++seed_};
    options.topology.set_name("ring");
    WALKMAN_ASSIGN_OR_RETURN(hub_, Coordinator::Open(options, clock_, storage_, SilentLogger()));
    return absl::OkStatus();
  }

  void Start(int agents) {
    ASSERT_TRUE(Open(agents).ok());
    for (int k = 0; k < agents; ++k) ASSERT_TRUE(hub_->Hear(CallFrom(NameOf(k), 5000 + k)).ok());
    ASSERT_TRUE(hub_->Submit(LinearJob()).ok());
  }

  static std::string NameOf(int agent) { return absl::StrFormat("site%04d", agent); }

  // The size of the reply to an agent that keeps a roster. It must come to the whole record.
  size_t Sync() {
    v1::SyncRequest request = CallFrom(NameOf(0), 5000);
    *request.mutable_roster() = roster_.mark();
    v1::SyncReply reply = hub_->ReplyFor(request).Message(request);
    const size_t size = reply.ByteSizeLong();
    roster_.Complete(*reply.mutable_assignment());
    EXPECT_TRUE(reply.assignment().record().DebugString() == hub_->newest().DebugString());
    EXPECT_EQ(reply.assignment().topology().name(), "ring");
    return size;
  }

  FakeClock clock_;
  uint64_t seed_ = 0;
  ScratchStorage storage_{kCoordinatorRecord};
  std::unique_ptr<Coordinator> hub_;
  protocol::Roster roster_;
};

TEST_F(OrdersTest, AnAgentIsSentTheMembersOnceAndThenOnlyThoseThatChange) {
  constexpr int kAgents = 1000;
  constexpr size_t kSmall = 1000;
  Start(kAgents);
  EXPECT_GT(Sync(), 20 * kAgents);
  ASSERT_TRUE(hub_->Cancel(0).ok());
  EXPECT_LT(Sync(), kSmall);
  ASSERT_TRUE(hub_->Submit(LinearJob()).ok());
  EXPECT_LT(Sync(), kSmall);
  clock_.now = 10;
  for (const int agent : {5, 900, 5}) {  // Each comes back at another address.
    v1::SyncRequest back = CallFrom(NameOf(agent), ++seed_);
    back.mutable_member()->set_address(absl::StrCat("moved:", seed_));
    clock_.now += 10;
    ASSERT_TRUE(hub_->Hear(back).ok());
  }
  EXPECT_LT(Sync(), kSmall);
  ASSERT_TRUE(hub_->Remove(NameOf(7)).ok());
  EXPECT_GT(Sync(), 20 * kAgents);
}

TEST_F(OrdersTest, ARosterStaysTrueThroughManyChangesAndARestart) {
  Start(3);
  solver::Random random(4);
  for (int change = 0; change < 50; ++change) {
    v1::SyncRequest back = CallFrom(NameOf(random.Below(3)), ++seed_);
    back.mutable_member()->set_address(absl::StrCat("moved:", change));
    clock_.now += 10;
    ASSERT_TRUE(hub_->Hear(back).ok());
    if (change % 20 == 19) {
      ASSERT_TRUE(Open(3).ok());
    }
    if (random.Uniform() < 0.5) Sync();
  }
}

TEST_F(OrdersTest, AnAgentIsNeverSentAJobThatItWouldMisread) {
  Start(2);
  const v1::SyncRequest old = CallFrom(NameOf(1), 2, ProgramWithout("--model linear"));
  ASSERT_TRUE(hub_->Hear(old).ok());
  EXPECT_EQ(hub_->newest().state(), v1::BAD_INPUT);
  const v1::Assignment sent = hub_->ReplyFor(old).Message(old).assignment();
  EXPECT_EQ(sent.version(), hub_->version());
  EXPECT_FALSE(sent.has_record());
}

TEST_F(OrdersTest, AStoredJobOfALaterReleaseIsRefused) {
  v1::CoordinatorState state;
  state.mutable_job()->mutable_record()->set_id(4);
  state.mutable_job()->mutable_record()->mutable_job()->set_model_name("tobit");
  ASSERT_TRUE(storage_.Save(kCoordinatorRecord, state.SerializeAsString()).ok());
  EXPECT_THAT(MessageOf(Open(1)), ::testing::HasSubstr("lacks --model tobit; upgrade it"));
}

TEST_F(OrdersTest, EarlierJobsLeaveTheMemoryAndCanStillBeRead) {
  Start(2);
  v1::Job job = LinearJob();
  for (int k = 0; k < 100; ++k) job.add_features(absl::StrFormat("%01000d", k));
  for (int k = 0; k < 20; ++k) {
    ASSERT_TRUE(hub_->Cancel(0).ok());
    job.set_seed(k);
    ASSERT_TRUE(hub_->Submit(job).ok());
  }
  size_t held = 0;
  for (const auto& [name, bytes] : storage_.files()) held += bytes.size();
  EXPECT_LT(held, 2 * job.ByteSizeLong());
  for (int k = 0; k < 20; ++k) EXPECT_EQ(hub_->Record(k + 2)->job().seed(), k);
}

TEST_F(OrdersTest, ARemovedSiteThatComesBackWithAnotherFileIsNotedAsJoining) {
  Start(3);
  const auto call = [&](uint64_t life, uint64_t fingerprint) {
    v1::SyncRequest request = CallFrom(NameOf(1), life);
    request.mutable_status()->set_job(1);
    request.mutable_status()->set_fingerprint(fingerprint);
    return hub_->Hear(request);
  };
  ASSERT_TRUE(call(5001, 1).ok());
  ASSERT_TRUE(hub_->Remove(NameOf(1)).ok());
  hub_->ToldOfRemoval(CallFrom(NameOf(1), 5001).member());
  ASSERT_TRUE(call(6001, 2).ok());
  EXPECT_EQ(hub_->newest().members_size(), 3);
  EXPECT_THAT(hub_->newest().notes(), ::testing::Contains("site site0001 joined during the job"));
}

}  // namespace
}  // namespace walkman::coordinator
