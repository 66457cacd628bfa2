#pragma once

#include <algorithm>
#include <list>
#include <vector>

#include "agent/protocol/handover.h"

namespace walkman::protocol {

// Keeps a task's token alive, from one agent's side: knows the newest that it has seen, and stays
// answerable for what it made of that. That is one token, or the branches of a fork.
class Custody {
 public:
  // A branch of the newest fork is kSameFork, whether or not it has been here before.
  enum class Arrival { kIgnore, kSameFork, kSameEpoch, kNewEpoch };
  using Call = Handover::Call;

  // Duplicates and tokens of older epochs are to be ignored.
  Arrival Classify(const v1::Token& token) const;

  // The token is now here. Unless it is of the same fork, what was sent before no longer matters.
  void Take(const v1::Token& token);

  // Stops sending and probing.
  void Release() { handovers_.clear(); }

  // Above every epoch seen here. Numbers follow the wall clock, so that an agent that has lost its
  // memory usually outbids the epoch it forgot; if not, its predecessor's probe starts another.
  v1::Epoch NextEpoch(int self, uint32_t nonce, double wall) const;

  // Sends `token` to the agent `to`, `pause` after `now`. A fork's question waits its turn, if as
  // many are unacknowledged as the fork has ways.
  void Hand(v1::Token token, int to, double now, double pause = 0);

  // Watches the sender of a question that it has taken, if the fork began there.
  void Watch(const v1::Token& question, double now);

  // Cuts short the pauses.
  void Hurry();

  // The calls that are due.
  std::vector<Call> Poll(double now);
  double NextWake() const;

  // See Handover. Answers to calls that no longer matter are ignored.
  absl::Status OnSent(uint64_t id, const absl::Status& status, double now,
                      const v1::TokenReceipt& receipt = {});
  void OnProbed(uint64_t id, const absl::StatusOr<v1::ProbeReply>& reply, double now);

  // Once either is true, the caller must start a new epoch.
  bool lost() const { return Any(&Handover::lost); }
  bool link_down() const { return Any(&Handover::link_down); }

  const v1::Epoch& epoch() const { return epoch_; }
  uint64_t hop() const { return hop_; }
  bool holding() const { return Any(&Handover::holding); }
  bool waiting() const { return Any(&Handover::waiting); }

  // One that is waited for, or else the last; -1 if nothing is in its care.
  int successor() const;

  // The links that the newest token knew to be down, and those of this agent's that it has found
  // so.
  google::protobuf::RepeatedPtrField<v1::Token::Down> Down(int self) const;

 private:
  bool Any(bool (Handover::*is)() const) const { return std::ranges::any_of(handovers_, is); }
  std::list<Handover>::iterator Caller(uint64_t id);

  v1::Epoch epoch_;
  uint64_t hop_ = 0;
  google::protobuf::RepeatedPtrField<v1::Token::Down> down_;
  uint64_t last_call_ = 0;
  double pause_ = 0;
  std::list<Handover> handovers_;
};

}  // namespace walkman::protocol
