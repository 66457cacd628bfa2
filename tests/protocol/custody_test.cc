#include "agent/protocol/custody.h"

#include <gtest/gtest.h>

#include <deque>

namespace walkman::protocol {
namespace {

v1::Token TokenAt(uint64_t epoch, uint64_t hop, uint32_t founder = 0) {
  v1::Token token;
  token.mutable_epoch()->set_number(epoch);
  token.mutable_epoch()->set_founder(founder);
  token.set_hop(hop);
  return token;
}

v1::ProbeReply Remembers(uint64_t epoch, uint64_t hop, bool holding) {
  v1::ProbeReply reply;
  reply.set_known(true);
  reply.mutable_epoch()->set_number(epoch);
  reply.set_hop(hop);
  reply.set_holding(holding);
  return reply;
}

// Has taken hop 7 of epoch 5, and is to pass it to agent 2.
class CustodyTest : public ::testing::Test {
 protected:
  CustodyTest() {
    custody_.Take(TokenAt(5, 7));
    custody_.Hand(TokenAt(5, 8), 2, 0);
  }

  Custody::Call NextCall() {
    now_ = std::max(now_, custody_.NextWake());
    for (Custody::Call& call : custody_.Poll(now_)) due_.push_back(std::move(call));
    Custody::Call next = due_.at(0);
    due_.pop_front();
    return next;
  }

  void Acknowledge() { ASSERT_TRUE(custody_.OnSent(NextCall().id, {}, now_).ok()); }

  void AnswerProbe(const absl::StatusOr<v1::ProbeReply>& reply) {
    const Custody::Call call = NextCall();
    ASSERT_EQ(call.token, nullptr);
    custody_.OnProbed(call.id, reply, now_);
  }

  // Fails every send and answers every probe alike, until Custody gives up or `seconds` pass.
  absl::Status Persist(const absl::Status& send, const absl::StatusOr<v1::ProbeReply>& probe,
                       double seconds) {
    while (now_ < seconds && !custody_.link_down()) {
      const Custody::Call call = NextCall();
      if (call.token == nullptr) {
        custody_.OnProbed(call.id, probe, now_);
        continue;
      }
      EXPECT_EQ(call.token->hop(), 8);
      WALKMAN_RETURN_IF_ERROR(custody_.OnSent(call.id, send, now_));
    }
    return absl::OkStatus();
  }

  Custody custody_;
  std::deque<Custody::Call> due_;
  double now_ = 0;
};

TEST_F(CustodyTest, IgnoresDuplicatesAndOlderEpochs) {
  using Arrival = Custody::Arrival;
  EXPECT_EQ(custody_.Classify(TokenAt(5, 7)), Arrival::kIgnore);
  EXPECT_EQ(custody_.Classify(TokenAt(5, 6)), Arrival::kIgnore);
  EXPECT_EQ(custody_.Classify(TokenAt(4, 99)), Arrival::kIgnore);
  EXPECT_EQ(custody_.Classify(TokenAt(5, 8)), Arrival::kSameEpoch);
  EXPECT_EQ(custody_.Classify(TokenAt(6, 1)), Arrival::kNewEpoch);
  EXPECT_EQ(custody_.Classify(TokenAt(5, 1, 1)), Arrival::kNewEpoch);
}

TEST_F(CustodyTest, ANewEpochOutranksTheLastWhateverTheClockSays) {
  EXPECT_EQ(custody_.NextEpoch(0, 0, -1000).number(), 6);
  EXPECT_GT(custody_.NextEpoch(0, 0, 1001).number(), custody_.NextEpoch(0, 0, 1000).number());
}

TEST_F(CustodyTest, OffersTheTokenToOneNeighbourForAsLongAsThatIsNotReady) {
  EXPECT_TRUE(Persist(absl::UnavailableError(""), v1::ProbeReply(), 600).ok());
  EXPECT_TRUE(custody_.holding() && custody_.waiting());
  EXPECT_FALSE(custody_.lost() || custody_.link_down());
  EXPECT_EQ(custody_.successor(), 2);
}

TEST_F(CustodyTest, GivesUpAtOnceOnAMalformedToken) {
  EXPECT_FALSE(custody_.OnSent(NextCall().id, BadInput("malformed"), 0).ok());
}

TEST_F(CustodyTest, GivesUpOnARefusalThatLastsButNotOnOneThatPasses) {
  for (const absl::Status& refusal :
       {absl::PermissionDeniedError("not a neighbour"), absl::ResourceExhaustedError("too large"),
        absl::InternalError("unreadable"), absl::UnimplementedError("")}) {
    custody_.Release();
    due_.clear();
    custody_.Hand(TokenAt(5, 8), 2, now_ = 0);
    EXPECT_TRUE(Persist(refusal, v1::ProbeReply(), 3).ok());
    EXPECT_EQ(Persist(refusal, v1::ProbeReply(), 60), refusal);
  }
}

TEST_F(CustodyTest, WaitsForANeighbourWhoseAddressAnotherServerHas) {
  const absl::Status stranger = absl::UnimplementedError("");
  EXPECT_TRUE(Persist(stranger, stranger, 60).ok());
  EXPECT_TRUE(custody_.link_down());
}

TEST_F(CustodyTest, IgnoresTheAnswerToACallItHasGivenUp) {
  const uint64_t first = NextCall().id;
  custody_.Take(TokenAt(5, 9));
  custody_.Hand(TokenAt(5, 10), 1, 0);
  EXPECT_TRUE(custody_.OnSent(first, {}, 0).ok());
  EXPECT_TRUE(custody_.holding());
}

TEST_F(CustodyTest, ALongSolveIsNotALoss) {
  Acknowledge();
  while (now_ < 600) AnswerProbe(Remembers(5, 8, true));
  EXPECT_FALSE(custody_.holding() || custody_.lost() || custody_.link_down());
}

TEST_F(CustodyTest, TheTokenIsLostOnlyIfTheNeighbourHadTakenItAndForgot) {
  const Custody::Call send = NextCall();
  const Custody::Call early = NextCall();
  ASSERT_TRUE(custody_.OnSent(send.id, {}, now_).ok());
  custody_.OnProbed(early.id, Remembers(5, 3, false), now_);  // Answered before the token came.
  EXPECT_FALSE(custody_.lost());
  AnswerProbe(Remembers(0, 0, false));
  EXPECT_TRUE(custody_.lost());
}

TEST_F(CustodyTest, ThreeUnansweredProbesInARowCutTheLink) {
  Acknowledge();
  const absl::Status late = absl::DeadlineExceededError("");
  for (const bool answers : {false, false, true, false, false}) {
    AnswerProbe(answers ? absl::StatusOr<v1::ProbeReply>(Remembers(5, 8, true)) : late);
    EXPECT_FALSE(custody_.link_down());
  }
  AnswerProbe(late);
  EXPECT_TRUE(custody_.link_down());
}

TEST_F(CustodyTest, ProbesRarelyOnceTheNeighbourHasPassedTheTokenOn) {
  Acknowledge();
  for (int k = 0; k < 5; ++k) AnswerProbe(Remembers(5, 8, false));
  EXPECT_EQ(custody_.NextWake(), now_ + 30);
}

v1::Token QuestionAt(uint64_t hop, int ways) {
  v1::Token token = TokenAt(5, hop);
  token.mutable_fork()->set_ways(ways);
  token.mutable_fork()->add_stops();
  return token;
}

TEST_F(CustodyTest, AForkHasNoMoreCallsUnderWayThanItHasWays) {
  for (int to = 1; to <= 5; ++to) custody_.Hand(QuestionAt(8, 2), to, 0);
  const std::vector<Custody::Call> first = custody_.Poll(0);
  ASSERT_EQ(first.size(), 2);
  EXPECT_TRUE(custody_.Poll(0.5).empty());
  ASSERT_TRUE(custody_.OnSent(first[1].id, {}, 0.5).ok());
  const std::vector<Custody::Call> next = custody_.Poll(0.5);
  ASSERT_EQ(next.size(), 1);
  EXPECT_EQ(next[0].to, 3);
}

TEST_F(CustodyTest, AForkIsLostIfTheAgentWhereItBeganHasRestartedButNotIfThatIsSilent) {
  v1::Token question = QuestionAt(9, 2);
  question.mutable_fork()->set_origin_life(71);
  custody_.Take(question);
  custody_.Watch(question, 0);
  for (int k = 0; k < 5; ++k) AnswerProbe(absl::DeadlineExceededError(""));
  EXPECT_FALSE(custody_.lost() || custody_.link_down() || custody_.waiting() || custody_.holding());
  v1::ProbeReply reply = Remembers(5, 9, true);
  reply.set_life(73);
  AnswerProbe(reply);
  EXPECT_TRUE(custody_.lost());
}

TEST_F(CustodyTest, ABranchIsLostIfItsTakerHasRestartedWhateverElseThatHasSeen) {
  custody_.Hand(QuestionAt(8, 2), 1, 0);
  v1::TokenReceipt receipt;
  receipt.set_life(71);
  ASSERT_TRUE(custody_.OnSent(NextCall().id, {}, now_, receipt).ok());
  v1::ProbeReply reply = Remembers(5, 8, true);
  reply.set_life(71);
  AnswerProbe(reply);
  EXPECT_FALSE(custody_.lost());
  reply.set_life(73);
  AnswerProbe(reply);
  EXPECT_TRUE(custody_.lost());
}

}  // namespace
}  // namespace walkman::protocol
