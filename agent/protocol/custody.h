#pragma once

#include <memory>
#include <optional>

#include "base/status.h"
#include "walkman/v1/agent.pb.h"

namespace walkman::protocol {

// Keeps one token of a task alive, from one agent's side.
//
// A token is sent to one neighbour only, again and again until acknowledged. The sender then stays
// answerable for it, and probes that neighbour while all is quiet. The token is given up for lost
// only if the neighbour no longer remembers it, or does not answer; a long solve is neither.
class Custody {
 public:
  enum class Arrival { kIgnore, kSameEpoch, kNewEpoch };

  // A call to make: the token, or a probe if that is null.
  struct Call {
    uint64_t id;
    std::shared_ptr<const v1::Token> token;
  };

  // Duplicates and tokens of older epochs are to be ignored.
  Arrival Classify(const v1::Token& token) const;

  // The token is now here; whatever was sent before it no longer matters.
  void Take(const v1::Token& token);

  // Stops sending and probing.
  void Release();

  // Above every epoch seen here. Numbers follow the wall clock, so that an agent that has lost its
  // memory usually outbids the epoch it forgot; if not, its predecessor's probe starts another.
  v1::Epoch NextEpoch(int self, uint32_t nonce, double wall) const;

  // Sends `token` to the agent `to`, no earlier than `when`.
  void Hand(v1::Token token, int to, double when);

  // Cuts short the wait that Hand was given.
  void Hurry() {
    if (send_at_ != kNever) send_at_ = 0;
  }

  // The next call that is due, if any.
  std::optional<Call> Poll(double now);
  double NextWake() const;

  // Returns an error if the neighbour will never take the token: it calls it malformed, or refuses
  // it again and again while answering probes.
  absl::Status OnSent(uint64_t id, const absl::Status& status, double now);
  void OnProbed(uint64_t id, const absl::StatusOr<v1::ProbeReply>& reply, double now);

  // Once either is true, the caller must start a new epoch.
  bool lost() const { return lost_; }
  bool link_down() const;

  const v1::Epoch& epoch() const { return epoch_; }
  uint64_t hop() const { return hop_; }
  int successor() const { return to_; }               // -1 if nothing is in its care.
  bool holding() const { return token_ != nullptr; }  // Not yet acknowledged.
  bool waiting() const;                               // The successor seems to be away.
  const google::protobuf::RepeatedPtrField<v1::Token::Down>& down() const { return down_; }

 private:
  static constexpr double kNever = 1e300;

  v1::Epoch epoch_;
  uint64_t hop_ = 0;
  google::protobuf::RepeatedPtrField<v1::Token::Down> down_;
  uint64_t last_call_ = 0;

  int to_ = -1;
  std::shared_ptr<const v1::Token> token_;
  uint64_t sent_hop_ = 0;
  double send_at_ = kNever;
  uint64_t send_call_ = 0;
  int send_failures_ = 0;
  int refusals_ = 0;

  double probe_at_ = kNever;
  double probe_gap_ = 0;
  uint64_t probe_call_ = 0;
  bool acknowledged_before_probe_ = false;
  int probe_failures_ = 0;
  bool lost_ = false;
};

}  // namespace walkman::protocol
