#include "coordinator/switchboard.h"

#include <gmock/gmock.h>

#include "network/relay_limits.h"

namespace walkman::coordinator {
namespace {

using Party = Switchboard::Party;

v1::RelayMessage Opening(uint64_t circuit, const std::string& to) {
  v1::RelayMessage message;
  message.add_frames()->set_circuit(circuit);
  message.mutable_frames(0)->set_open(to);
  return message;
}

v1::RelayMessage Carrying(uint64_t circuit, std::string data) {
  v1::RelayMessage message;
  message.add_frames()->set_circuit(circuit);
  message.mutable_frames(0)->set_data(std::move(data));
  return message;
}

// Every name is a member's, whose life is 1.
Switchboard OpenSwitchboard() {
  return Switchboard([](const std::string&) { return 1; });
}

TEST(Switchboard, JoinsTheTwoEndsOfACircuitUntilOneLeaves) {
  Switchboard board = OpenSwitchboard();
  const Party a = board.Attach("a", 1);
  const Party b = board.Attach("b", 1);
  ASSERT_TRUE(board.Take(a, Opening(7, "b")).ok());
  ASSERT_TRUE(board.Take(a, Carrying(7, "hello")).ok());
  const v1::RelayMessage heard = board.Next(b);
  ASSERT_EQ(heard.frames_size(), 2);
  EXPECT_EQ(heard.frames(0).open(), "a");
  EXPECT_EQ(heard.frames(1).data(), "hello");
  ASSERT_TRUE(board.Take(b, Carrying(heard.frames(0).circuit(), "back")).ok());
  board.Detach(b);
  const v1::RelayMessage answer = board.Next(a);
  ASSERT_EQ(answer.frames_size(), 2);
  EXPECT_EQ(answer.frames(0).circuit(), 7);
  EXPECT_EQ(answer.frames(0).data(), "back");
  EXPECT_THAT(answer.frames(1).close(), ::testing::HasSubstr("not connected"));
  EXPECT_TRUE(board.Take(a, Carrying(7, "late")).ok());
  EXPECT_EQ(board.queued_bytes(), 0);
}

TEST(Switchboard, OnlyTheMembersOwnRunTakesItsCallsHoweverManyUseItsName) {
  Switchboard board = OpenSwitchboard();
  const Party stale = board.Attach("b", 1);
  const Party member = board.Attach("b", 1);
  EXPECT_FALSE(board.IsAttached(stale));
  std::vector<Party> others;
  for (uint64_t k = 0; k < 100; ++k) others.push_back(board.Attach("b", 2 * (k % 2) * k));
  EXPECT_LT(std::ranges::count_if(others, [&](Party party) { return board.IsAttached(party); }), 8);
  ASSERT_TRUE(board.Take(board.Attach("a", 0), Opening(1, "b")).ok());
  EXPECT_EQ(board.Next(member).frames_size(), 1);
}

TEST(Switchboard, RefusesWhatBreaksTheProtocolOrItsLimits) {
  Switchboard board = OpenSwitchboard();
  const Party a = board.Attach("a", 1);
  board.Attach("b", 1);
  EXPECT_FALSE(board.Take(a, Opening(2, "b")).ok());
  for (uint64_t k = 0; k <= network::kMostCircuits; ++k)
    ASSERT_TRUE(board.Take(a, Opening(2 * k + 1, "b")).ok());
  EXPECT_EQ(board.Next(a).frames_size(), 1);  // The last is closed.
  EXPECT_FALSE(board.Take(a, Opening(1, "b")).ok());
  EXPECT_FALSE(board.Take(a, Carrying(1, std::string(2 << 20, 'x'))).ok());
}

// The senders ignore their windows, and send for as long as they are read.
TEST(Switchboard, ReadersThatTakeNothingHoldUpTheirSendersAndNobodyElse) {
  constexpr int kPairs = 30;
  Switchboard board = OpenSwitchboard();
  const std::string block(network::kRelayBatchBytes, 'x');
  std::vector<std::pair<Party, Party>> pairs;
  for (int k = 0; k < kPairs; ++k) {
    const std::string reader = absl::StrCat("reader", k);
    const auto [from, to] =
        pairs.emplace_back(board.Attach(absl::StrCat("sender", k), 1), board.Attach(reader, 1));
    ASSERT_TRUE(board.Take(from, Opening(1, reader)).ok());
    for (int sent = 0; board.MayRead(from); ++sent) {
      ASSERT_LE(sent * block.size(), Switchboard::kMostQueuedBytes);
      ASSERT_TRUE(board.Take(from, Carrying(1, block)).ok());
    }
  }
  EXPECT_LT(board.queued_bytes(), Switchboard::kMostQueuedBytesInAll + 2 * block.size() * kPairs);

  const auto [from, to] = pairs.back();
  while (!board.Next(to).frames().empty()) continue;
  EXPECT_TRUE(board.MayRead(from));
  EXPECT_FALSE(board.MayRead(pairs[0].first));
  board.Detach(pairs[0].second);
  EXPECT_TRUE(board.MayRead(pairs[0].first));
}

}  // namespace
}  // namespace walkman::coordinator
