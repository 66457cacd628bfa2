#pragma once

#include <memory>
#include <optional>

#include "base/status.h"
#include "walkman/v1/agent.pb.h"

namespace walkman::protocol {

// Orders tokens: by epoch, and then by hop.
inline auto RankOf(const v1::Epoch& epoch, uint64_t hop = 0) {
  return std::tuple(epoch.number(), epoch.founder(), epoch.nonce(), hop);
}

// Sees one token, or one branch, into the hands of one neighbour.
//
// It is sent again and again until acknowledged. The sender then stays answerable for it, and
// probes that neighbour while all is quiet. It is given up for lost only if the neighbour no longer
// remembers it, or does not answer; a long solve is neither.
class Handover {
 public:
  static constexpr double kNever = 1e300;

  // A call to make: the token, or a probe if that is null.
  struct Call {
    uint64_t id;
    int to;
    std::shared_ptr<const v1::Token> token;
  };

  // Nothing is sent until Start.
  Handover(v1::Token token, int to);

  // Only probes the agent where a fork began, which nobody else is answerable for. The fork is lost
  // if that agent has restarted. Silence means nothing, as the link may work only the other way.
  static Handover Watching(const v1::Token& question, double now);

  void Start(double when);
  void Hurry();  // Cuts short the wait that Start was given.

  // The call that is due, if any, under this id.
  std::optional<Call> Poll(double now, uint64_t id);
  double NextWake() const { return std::min(send_at_, probe_at_); }

  bool Awaits(uint64_t id) const { return id == send_call_ || id == probe_call_; }

  // Returns an error if the neighbour will never take the token: it calls it malformed, or refuses
  // it again and again while answering probes. `life` is the receipt's.
  absl::Status OnSent(const absl::Status& status, uint64_t life, double now);
  void OnProbed(const absl::StatusOr<v1::ProbeReply>& reply, double now);

  int to() const { return to_; }
  bool asks() const { return asks_; }  // Whether it is a fork's question.
  bool watches() const { return watches_; }
  bool started() const { return probe_gap_ > 0; }
  bool holding() const { return token_ != nullptr; }  // Not yet acknowledged.
  bool waiting() const;                               // The neighbour seems to be away.
  bool lost() const { return lost_; }
  bool link_down() const;

 private:
  int to_;
  bool asks_;
  bool watches_ = false;
  decltype(RankOf({})) rank_;
  std::shared_ptr<const v1::Token> token_;
  double send_at_ = kNever;
  uint64_t send_call_ = 0;
  int send_failures_ = 0;
  int refusals_ = 0;
  uint64_t taker_life_ = 0;

  double probe_at_ = kNever;
  double probe_gap_ = 0;
  uint64_t probe_call_ = 0;
  bool acknowledged_before_probe_ = false;
  int probe_failures_ = 0;
  bool lost_ = false;
};

}  // namespace walkman::protocol
