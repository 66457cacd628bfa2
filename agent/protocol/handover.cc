#include "agent/protocol/handover.h"

#include <algorithm>
#include <cmath>

namespace walkman::protocol {
namespace {

// A neighbour that is merely late with its orders is ready within milliseconds.
constexpr double kFirstRetry = 0.002;
constexpr double kLongestRetry = 0.2;
constexpr int kFailuresBeforeWaiting = 8;  // About half a second of them.

// A neighbour may refuse for a moment, as when two have swapped addresses. These span 7 s.
constexpr double kRefusalRetry = 1;
constexpr int kRefusalsBeforeGivingUp = 8;

constexpr double kProbeGap = 1;
constexpr double kLongestProbeGap = 30;
constexpr double kProbeGapGrowth = 4;
// Counted rather than timed, so that this process being frozen does not condemn a neighbour.
constexpr int kProbesBeforeGivingUp = 3;

// Whether the call failed on its way, or found the neighbour not yet ready.
bool MayPass(const absl::Status& status) {
  return absl::IsUnavailable(status) || absl::IsDeadlineExceeded(status) ||
         absl::IsCancelled(status);
}

}  // namespace

Handover::Handover(v1::Token token, int to)
    : to_(to),
      asks_(!token.fork().stops().empty()),
      rank_(RankOf(token.epoch(), token.hop())),
      token_(std::make_shared<const v1::Token>(std::move(token))) {}

Handover Handover::Watching(const v1::Token& question, double now) {
  Handover watch({}, static_cast<int>(question.sender()));
  watch.token_.reset();
  watch.watches_ = true;
  watch.rank_ = RankOf(question.epoch(), question.hop());
  watch.taker_life_ = question.fork().origin_life();
  watch.probe_gap_ = kProbeGapGrowth * kProbeGap;
  watch.probe_at_ = now + watch.probe_gap_;
  return watch;
}

void Handover::Start(double when) {
  send_at_ = when;
  probe_gap_ = kProbeGap;
  probe_at_ = when + probe_gap_;
}

void Handover::Hurry() {
  if (send_at_ != kNever) send_at_ = 0;
}

std::optional<Handover::Call> Handover::Poll(double now, uint64_t id) {
  if (now >= send_at_) {
    send_at_ = kNever;
    return Call{send_call_ = id, to_, token_};
  }
  if (now >= probe_at_) {
    probe_at_ = kNever;
    acknowledged_before_probe_ = !holding();
    return Call{probe_call_ = id, to_, nullptr};
  }
  return std::nullopt;
}

absl::Status Handover::OnSent(const absl::Status& status, uint64_t life, double now) {
  send_call_ = 0;
  if (status.ok()) {
    token_.reset();
    taker_life_ = life;
    send_failures_ = 0;
    probe_failures_ = 0;
    return absl::OkStatus();
  }
  if (absl::IsInvalidArgument(status)) return status;
  // If probes fail too, something else has the neighbour's address, and the neighbour is awaited.
  if (!MayPass(status) && ++refusals_ >= kRefusalsBeforeGivingUp && probe_failures_ == 0) {
    return status;
  }
  // The call may have been delivered, so offering this token to anyone else could fork it.
  const double rest = std::min(kLongestRetry, std::ldexp(kFirstRetry, send_failures_));
  send_at_ = now + (MayPass(status) ? rest : kRefusalRetry);
  send_failures_ = std::min(send_failures_, kFailuresBeforeWaiting) + 1;
  return absl::OkStatus();
}

void Handover::OnProbed(const absl::StatusOr<v1::ProbeReply>& reply, double now) {
  probe_call_ = 0;
  probe_failures_ = reply.ok() || watches_ ? 0 : probe_failures_ + 1;
  bool moved_on = false;
  if (reply.ok() && reply->known() && acknowledged_before_probe_) {
    // All branches have one rank, so another may have brought a restarted neighbour up to it.
    const auto seen = RankOf(reply->epoch(), reply->hop());
    lost_ = seen < rank_ || (seen == rank_ && taker_life_ != 0 && reply->life() != taker_life_);
    moved_on = !reply->holding();
  }
  // Once the successor has passed the token on it is answerable in turn, and this is a backstop.
  probe_gap_ =
      moved_on || watches_ ? std::min(kProbeGapGrowth * probe_gap_, kLongestProbeGap) : kProbeGap;
  probe_at_ = now + probe_gap_;
}

bool Handover::link_down() const { return probe_failures_ >= kProbesBeforeGivingUp; }

bool Handover::waiting() const {
  return probe_failures_ > 0 || send_failures_ > kFailuresBeforeWaiting;
}

}  // namespace walkman::protocol
