#pragma once

#include <grpcpp/grpcpp.h>

#include <atomic>
#include <condition_variable>
#include <deque>
#include <mutex>
#include <thread>

#include "rpc/event.h"

namespace walkman::agent {

// Polls the agent's queue while the Node's thread is busy for long, so that probes, status and
// health are still answered and the coordinator still hears from the agent. At other times only the
// Node's thread polls: a second poller would add a thread switch to every hop.
class StandIn {
 public:
  // Make it on the Node's thread, which counts as busy whenever it is not waiting in FireNext.
  explicit StandIn(grpc::CompletionQueue& queue) : queue_(queue), thread_([this] { Watch(); }) {}

  // Fires the events that were put off.
  ~StandIn();

  // Fires one event, if there is one within `seconds`.
  void FireNext(double seconds);

  // From any other thread: stands in for the events that are ready now, if the Node's thread is
  // busy.
  void Glance();

 private:
  // The thread's body: polls whenever the Node's thread has been busy for long.
  void Watch();

  // With the mutex held. Returns whether there was an event within `seconds`.
  bool PollOnce(double seconds);

  grpc::CompletionQueue& queue_;
  std::atomic<uint64_t> turn_ = 1;  // Odd while the Node's thread is busy.
  std::mutex mutex_;                // Held while standing in.
  std::condition_variable woken_;
  bool parked_ = false;
  bool stopped_ = false;
  std::deque<std::pair<rpc::Event*, bool>> put_off_;
  std::thread thread_;
};

}  // namespace walkman::agent
