#include "agent/server/stand_in.h"

#include <chrono>

#include "rpc/runtime.h"

namespace walkman::agent {

StandIn::~StandIn() {
  ++turn_;
  {
    const std::lock_guard lock(mutex_);
    stopped_ = true;
  }
  woken_.notify_one();
  thread_.join();
  for (const auto& [event, ok] : put_off_) event->Fire(ok);
}

void StandIn::FireNext(double seconds) {
  ++turn_;
  std::unique_lock lock(mutex_);
  void* tag = nullptr;
  bool ok = false;
  if (put_off_.empty()) {
    lock.unlock();
    if (queue_.AsyncNext(&tag, &ok, rpc::DeadlineIn(seconds)) != grpc::CompletionQueue::GOT_EVENT)
      tag = nullptr;
    lock.lock();
  } else {
    std::tie(tag, ok) = put_off_.front();
    put_off_.pop_front();
  }
  ++turn_;
  if (parked_) woken_.notify_one();
  lock.unlock();
  if (tag != nullptr) static_cast<rpc::Event*>(tag)->Fire(ok);
}

void StandIn::Watch() {
  constexpr auto kPatience = std::chrono::milliseconds(150);
  constexpr double kPollSeconds = 0.005;
  std::unique_lock lock(mutex_);
  while (!stopped_) {
    const uint64_t seen = turn_;
    if (woken_.wait_for(lock, kPatience, [&] { return stopped_; }) || turn_ != seen) continue;
    if (seen % 2 == 0) {
      parked_ = true;
      woken_.wait(lock, [&] { return stopped_ || turn_ != seen; });
      parked_ = false;
      continue;
    }
    while (turn_ == seen) PollOnce(kPollSeconds);
  }
}

void StandIn::Glance() {
  const std::unique_lock lock(mutex_, std::try_to_lock);
  while (lock && turn_ % 2 == 1 && PollOnce(0)) continue;
}

bool StandIn::PollOnce(double seconds) {
  void* tag = nullptr;
  bool ok = false;
  if (queue_.AsyncNext(&tag, &ok, rpc::DeadlineIn(seconds)) != grpc::CompletionQueue::GOT_EVENT)
    return false;
  auto* event = static_cast<rpc::Event*>(tag);
  if (event->needs_node()) {
    put_off_.emplace_back(event, ok);
  } else {
    event->Fire(ok);
  }
  return true;
}

}  // namespace walkman::agent
