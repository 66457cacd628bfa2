#include "agent/protocol/node.h"

#include <gmock/gmock.h>

#include "agent/site_worker.h"
#include "support/dataset.h"

namespace walkman::protocol {
namespace {

using ::testing::HasSubstr;

// The first of two sites, which opens each task's first epoch.
class NodeTest : public ::testing::Test {
 protected:
  NodeTest() {
    v1::JobRecord& record = *orders_.mutable_record();
    record.set_id(1);
    record.set_state(v1::RUNNING);
    *record.mutable_job() = testing::JobFor({});
    for (const char* name : {"site00", "site01"}) {
      record.add_members()->set_name(name);
      record.mutable_members()->rbegin()->set_life(kLife);
    }
    record.add_tasks()->set_id(9);
    record.mutable_tasks(0)->add_l1(0);
    orders_.mutable_topology()->set_name("complete");
  }

  v1::Outcome Refusal() {
    node_.Assign(orders_);
    const Node::Effects effects = node_.Poll();
    EXPECT_TRUE(std::ranges::all_of(effects.calls, &Node::Call::greeting));
    EXPECT_EQ(effects.outcomes.size(), 1);
    EXPECT_EQ(effects.outcomes.at(0).task(), 9);
    EXPECT_EQ(node_.board().Status().warning(), effects.outcomes.at(0).message());
    return effects.outcomes.at(0);
  }

  static constexpr uint64_t kLife = 3;
  const Clock clock_{};
  Node node_{std::make_unique<agent::SiteWorker>(testing::SitesOf(testing::MakeDataset({}, 0))[0]),
             kLife, clock_, nullptr, SilentLogger()};
  v1::Assignment orders_;
};

TEST_F(NodeTest, MalformedOrdersEndTheJobWithTheReason) {
  orders_.mutable_topology()->set_name("torus");
  const v1::Outcome outcome = Refusal();
  EXPECT_EQ(outcome.state(), v1::FAILED);
  EXPECT_EQ(outcome.message(), "site site00 refused its orders: unknown topology 'torus'");
}

TEST_F(NodeTest, AJobOfALaterReleaseEndsAsBadInput) {
  v1::Job& job = *orders_.mutable_record()->mutable_job();
  v1::Job::GetReflection()->MutableUnknownFields(&job)->AddLengthDelimited(900, "age > 65");
  const v1::Outcome outcome = Refusal();
  EXPECT_EQ(outcome.state(), v1::BAD_INPUT);
  EXPECT_THAT(outcome.message(), HasSubstr("site site00 runs walkman"));
  EXPECT_THAT(outcome.message(), HasSubstr("lacks the job's field 900; upgrade it"));
}

TEST_F(NodeTest, RefusedOrdersStopTheLastTaskAndSoundOnesClearTheWarning) {
  node_.Assign(orders_);
  EXPECT_TRUE(node_.Holding());
  orders_.mutable_record()->mutable_job()->set_l1(-1);
  EXPECT_THAT(Refusal().message(), HasSubstr("--l1"));
  EXPECT_FALSE(node_.Holding());
  orders_.mutable_record()->mutable_job()->clear_l1();
  node_.Assign(orders_);
  EXPECT_EQ(std::ranges::count(node_.Poll().calls, 9, &Node::Call::task), 1);
  EXPECT_EQ(node_.board().Status().warning(), "");
}

TEST_F(NodeTest, ARefusedTokenEndsTheJobInValidText) {
  node_.Assign(orders_);
  node_.OnSent(node_.Poll().calls.at(0), BadInput("caf\xe9"));
  EXPECT_EQ(node_.Poll().outcomes.at(0).message(), "site site01 refused the token: caf\\xe9");
}

}  // namespace
}  // namespace walkman::protocol
