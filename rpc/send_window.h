#pragma once

#include <algorithm>
#include <cmath>
#include <deque>

#include "network/relay_limits.h"

namespace walkman::rpc {

// How much a circuit may have sent and not yet had credited: what its path carries in two round
// trips and a moment more. All of a site's calls share one connection, so anything beyond that
// would only queue in front of probes and the coordinator's calls, and a slow site would seem dead.
class SendWindow {
 public:
  // Credit must come back in steps of less than the least window.
  static constexpr size_t kCreditStepBytes = 8 << 10;

  size_t room() const { return bytes_ - std::min(bytes_, sent_ - credited_); }

  // For one message. The relay passes on only whole ones, so several must fit in the window.
  size_t burst() const {
    return std::clamp<size_t>(bytes_ / 8, 4 << 10, network::kRelayBatchBytes);
  }

  void Sent(size_t bytes, double now) {
    frames_.push_back({sent_, sent_ + bytes, now});
    sent_ += bytes;
    // Less than a step may have arrived long ago, with no credit yet.
    const auto first = std::ranges::lower_bound(
        frames_, std::min(sent_, credited_ + kCreditStepBytes), {}, &Frame::end);
    frames_.back().in_flight = sent_ - first->start;
    frames_.back().in_flight_since = first->sent_at;
  }

  void Credited(size_t bytes, double now) {
    credited_ = std::min(sent_, credited_ + bytes);
    for (; !frames_.empty() && frames_.front().end <= credited_; frames_.pop_front()) {
      // The credit for earlier frames may have waited to fill a step.
      if (frames_.front().end == credited_) Adjust(frames_.front(), now);
    }
  }

 private:
  struct Frame {
    size_t start;  // In all that has been sent.
    size_t end;
    double sent_at;
    size_t in_flight = 0;  // It and those before it that were still on their way.
    double in_flight_since = 0;
  };

  static constexpr double kLeastBytes = 2 * kCreditStepBytes;
  static constexpr double kQueueSeconds = 0.5;

  void Adjust(const Frame& frame, double now) {
    const double round_trip = now - frame.sent_at;
    least_round_trip_ = std::min(least_round_trip_, round_trip);
    const double aim = 2 * least_round_trip_ + kQueueSeconds;
    const double rate =
        static_cast<double>(frame.in_flight) / std::max(now - frame.in_flight_since, 1e-6);
    const auto carried = static_cast<size_t>(
        std::clamp(rate * aim, kLeastBytes, static_cast<double>(network::kCircuitWindowBytes)));
    // A prompt credit for little shows only that there was little to send.
    bytes_ = round_trip > aim ? carried : std::max(bytes_, carried);
  }

  size_t bytes_ = 32 << 10;
  size_t sent_ = 0;
  size_t credited_ = 0;
  double least_round_trip_ = HUGE_VAL;
  std::deque<Frame> frames_;
};

}  // namespace walkman::rpc
