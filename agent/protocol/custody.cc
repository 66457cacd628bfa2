#include "agent/protocol/custody.h"

#include <algorithm>

#include "agent/protocol/router.h"

namespace walkman::protocol {

Custody::Arrival Custody::Classify(const v1::Token& token) const {
  if (RankOf(token.epoch()) > RankOf(epoch_)) return Arrival::kNewEpoch;
  const auto rank = RankOf(token.epoch(), token.hop());
  if (rank > RankOf(epoch_, hop_)) return Arrival::kSameEpoch;
  return rank == RankOf(epoch_, hop_) && token.has_fork() ? Arrival::kSameFork : Arrival::kIgnore;
}

void Custody::Take(const v1::Token& token) {
  if (Classify(token) != Arrival::kSameFork) Release();
  epoch_ = token.epoch();
  hop_ = token.hop();
  if (!token.fork().stops().empty()) down_ = token.down();
}

v1::Epoch Custody::NextEpoch(int self, uint32_t nonce, double wall) const {
  constexpr double kEpochsPerSecond = 10;
  v1::Epoch epoch;
  epoch.set_number(
      std::max(epoch_.number() + 1, static_cast<uint64_t>(std::max(0.0, wall * kEpochsPerSecond))));
  epoch.set_founder(self);
  epoch.set_nonce(nonce);
  return epoch;
}

void Custody::Hand(v1::Token token, int to, double now, double pause) {
  // A whole token replaces all before it, and a branch all but its own fork's.
  if (token.has_fork()) {
    Take(token);
  } else {
    Release();
    down_ = token.down();
  }
  pause_ = pause;
  const int64_t ways = token.fork().ways();
  const bool waits = ways > 0 && std::ranges::count_if(handovers_, &Handover::asks) >= ways;
  handovers_.emplace_back(std::move(token), to);
  if (!waits) handovers_.back().Start(now + pause);
}

void Custody::Watch(const v1::Token& question, double now) {
  if (question.fork().origin_life() != 0) handovers_.push_front(Handover::Watching(question, now));
}

void Custody::Hurry() {
  pause_ = 0;
  for (Handover& handover : handovers_) handover.Hurry();
}

std::vector<Custody::Call> Custody::Poll(double now) {
  std::vector<Call> calls;
  for (Handover& handover : handovers_) {
    while (std::optional<Call> call = handover.Poll(now, last_call_ + 1)) {
      ++last_call_;
      calls.push_back(*std::move(call));
    }
  }
  return calls;
}

double Custody::NextWake() const {
  double wake = Handover::kNever;
  for (const Handover& handover : handovers_) wake = std::min(wake, handover.NextWake());
  return wake;
}

std::list<Handover>::iterator Custody::Caller(uint64_t id) {
  return std::ranges::find_if(handovers_, [&](const Handover& one) { return one.Awaits(id); });
}

absl::Status Custody::OnSent(uint64_t id, const absl::Status& status, double now,
                             const v1::TokenReceipt& receipt) {
  const auto handover = Caller(id);
  if (handover == handovers_.end()) return absl::OkStatus();
  WALKMAN_RETURN_IF_ERROR(handover->OnSent(status, receipt.life(), now));
  if (!status.ok() || !handover->asks()) return absl::OkStatus();
  const auto next = std::ranges::find(handovers_, false, &Handover::started);
  if (next != handovers_.end()) next->Start(now + pause_);
  // A neighbour that has answered has nothing left to lose.
  if (receipt.has_sums()) handovers_.erase(handover);
  return absl::OkStatus();
}

void Custody::OnProbed(uint64_t id, const absl::StatusOr<v1::ProbeReply>& reply, double now) {
  if (const auto handover = Caller(id); handover != handovers_.end())
    handover->OnProbed(reply, now);
}

int Custody::successor() const {
  const auto awaited = std::ranges::find_if(handovers_, &Handover::waiting);
  if (awaited != handovers_.end()) return awaited->to();
  return handovers_.empty() || handovers_.back().watches() ? -1 : handovers_.back().to();
}

google::protobuf::RepeatedPtrField<v1::Token::Down> Custody::Down(int self) const {
  google::protobuf::RepeatedPtrField<v1::Token::Down> down;
  if (down_.size() < kMaxDownArcs) down = down_;
  for (const Handover& handover : handovers_) {
    if (!handover.link_down() || down.size() == kMaxDownArcs) continue;
    v1::Token::Down& arc = *down.Add();
    arc.set_from(self);
    arc.set_to(handover.to());
  }
  return down;
}

}  // namespace walkman::protocol
