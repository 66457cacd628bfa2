#pragma once

#include <atomic>
#include <functional>
#include <thread>

namespace walkman::cli {

// Holds back SIGINT, SIGTERM and SIGHUP for a StopSignal to take. Call before starting any thread.
void BlockStopSignals();

// While it lives, the first of those signals calls `on_stop` on a thread of its own, and a second
// ends the process at once.
class StopSignal {
 public:
  explicit StopSignal(std::function<void()> on_stop);
  ~StopSignal();

 private:
  std::atomic<bool> closing_ = false;
  std::thread thread_;
};

// Returns at the first of those signals.
void AwaitStopSignal();

}  // namespace walkman::cli
