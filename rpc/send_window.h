#pragma once

#include <algorithm>
#include <cmath>
#include <deque>

#include "network/relay_limits.h"

namespace walkman::rpc {

// How much a circuit may have sent and not yet had credited: what its path carries in a round trip
// and a moment more. All of a site's calls share one connection, so anything beyond that would only
// queue in front of probes and the coordinator's calls, and a slow site would seem dead.
class SendWindow {
 public:
  // Credit must come back in steps of less than the least window.
  static constexpr size_t kCreditStepBytes = 8 << 10;

  size_t room() const { return bytes_ - std::min(bytes_, sent_ - credited_); }

  void Sent(size_t bytes, double now) {
    sent_ += bytes;
    frames_.push_back({sent_, sent_ - credited_, now});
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
    size_t end;        // In all that has been sent.
    size_t in_flight;  // With it.
    double sent_at;
  };

  static constexpr double kLeastBytes = 2 * kCreditStepBytes;
  static constexpr double kQueueSeconds = 0.5;

  void Adjust(const Frame& frame, double now) {
    const double round_trip = std::max(now - frame.sent_at, 1e-6);
    least_round_trip_ = std::min(least_round_trip_, round_trip);
    // Up to a step of it may have arrived long ago, which would make the path seem fast.
    if (frame.in_flight < 2 * kCreditStepBytes) return;
    const double aim = least_round_trip_ + kQueueSeconds;
    const auto carried = static_cast<size_t>(
        std::clamp(static_cast<double>(frame.in_flight) * aim / round_trip, kLeastBytes,
                   static_cast<double>(network::kCircuitWindowBytes)));
    // A prompt credit for little shows only that there was little to send.
    bytes_ = round_trip > aim ? carried : std::max(bytes_, carried);
  }

  size_t bytes_ = 64 << 10;
  size_t sent_ = 0;
  size_t credited_ = 0;
  double least_round_trip_ = HUGE_VAL;
  std::deque<Frame> frames_;
};

}  // namespace walkman::rpc
