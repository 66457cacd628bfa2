#include "agent/protocol/custody.h"

#include <algorithm>
#include <cmath>
#include <tuple>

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

constexpr double kEpochsPerSecond = 10;

// Whether the call failed on its way, or found the neighbour not yet ready.
bool MayPass(const absl::Status& status) {
  return absl::IsUnavailable(status) || absl::IsDeadlineExceeded(status) ||
         absl::IsCancelled(status);
}

auto RankOf(const v1::Epoch& epoch) {
  return std::tuple(epoch.number(), epoch.founder(), epoch.nonce());
}

}  // namespace

Custody::Arrival Custody::Classify(const v1::Token& token) const {
  if (RankOf(token.epoch()) > RankOf(epoch_)) return Arrival::kNewEpoch;
  const bool onward = RankOf(token.epoch()) == RankOf(epoch_) && token.hop() > hop_;
  return onward ? Arrival::kSameEpoch : Arrival::kIgnore;
}

void Custody::Take(const v1::Token& token) {
  Release();
  epoch_ = token.epoch();
  hop_ = token.hop();
}

void Custody::Release() {
  to_ = -1;
  token_.reset();
  send_at_ = probe_at_ = kNever;
  send_call_ = probe_call_ = 0;
  send_failures_ = refusals_ = probe_failures_ = 0;
  lost_ = false;
}

v1::Epoch Custody::NextEpoch(int self, uint32_t nonce, double wall) const {
  v1::Epoch epoch;
  epoch.set_number(
      std::max(epoch_.number() + 1, static_cast<uint64_t>(std::max(0.0, wall * kEpochsPerSecond))));
  epoch.set_founder(self);
  epoch.set_nonce(nonce);
  return epoch;
}

void Custody::Hand(v1::Token token, int to, double when) {
  to_ = to;
  sent_hop_ = token.hop();
  down_ = token.down();
  token_ = std::make_shared<const v1::Token>(std::move(token));
  send_at_ = when;
  probe_gap_ = kProbeGap;
  probe_at_ = when + probe_gap_;
}

std::optional<Custody::Call> Custody::Poll(double now) {
  if (now >= send_at_) {
    send_at_ = kNever;
    return Call{send_call_ = ++last_call_, token_};
  }
  if (now >= probe_at_) {
    probe_at_ = kNever;
    acknowledged_before_probe_ = !holding();
    return Call{probe_call_ = ++last_call_, nullptr};
  }
  return std::nullopt;
}

double Custody::NextWake() const { return std::min(send_at_, probe_at_); }

absl::Status Custody::OnSent(uint64_t id, const absl::Status& status, double now) {
  if (id != send_call_) return absl::OkStatus();
  send_call_ = 0;
  if (status.ok()) {
    token_.reset();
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

void Custody::OnProbed(uint64_t id, const absl::StatusOr<v1::ProbeReply>& reply, double now) {
  if (id != probe_call_) return;
  probe_call_ = 0;
  probe_failures_ = reply.ok() ? 0 : probe_failures_ + 1;
  bool moved_on = false;
  if (reply.ok() && reply->known() && acknowledged_before_probe_) {
    lost_ = std::pair(RankOf(reply->epoch()), reply->hop()) < std::pair(RankOf(epoch_), sent_hop_);
    moved_on = !reply->holding();
  }
  // Once the successor has passed the token on it is answerable in turn, and this is a backstop.
  probe_gap_ = moved_on ? std::min(kProbeGapGrowth * probe_gap_, kLongestProbeGap) : kProbeGap;
  probe_at_ = now + probe_gap_;
}

bool Custody::link_down() const { return probe_failures_ >= kProbesBeforeGivingUp; }

bool Custody::waiting() const {
  return probe_failures_ > 0 || send_failures_ > kFailuresBeforeWaiting;
}

}  // namespace walkman::protocol
