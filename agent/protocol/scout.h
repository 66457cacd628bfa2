#pragma once

#include <deque>
#include <vector>

#include "agent/protocol/orders.h"

namespace walkman::protocol {

// Opens an agent's connections before a token needs them, and learns how slow its links are.
//
// It greets the neighbour that a token would go to next, a few times over, since the first call
// also connects. If that link is slow and no job has begun, it then greets those that a fork would
// need.
class Scout {
 public:
  // Takes up orders in which the agent has a place. It starts again only for a new neighbour.
  void Aim(std::shared_ptr<const Orders> orders);

  // Whom to greet now. Each greeting must come back to OnGreeted.
  std::vector<v1::Member> Poll() { return std::exchange(due_, {}); }

  // Each takes the time from a call to its answer.
  void OnGreeted(const std::string& address, std::optional<double> seconds);
  void OnReceipt(const std::string& address, double seconds);

  // One way, or 0 if that is not known. It is the least of the last few, as a busy machine only
  // adds.
  double link_seconds() const;

 private:
  void GreetForkPeers();

  std::shared_ptr<const Orders> orders_;
  v1::Member neighbour_;
  int greetings_left_ = 0;
  std::deque<double> round_trips_;
  std::vector<v1::Member> due_;
};

}  // namespace walkman::protocol
