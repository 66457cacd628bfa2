// Holds a job to the rules of the relay, from what the simulated network saw.
#pragma once

#include <set>
#include <string>

#include "walkman/v1/coordinator.pb.h"

namespace walkman::testing {

class RelayAudit {
 public:
  void NoteUnable(uint64_t life) { unable_lives_.insert(life); }  // It lacks network::kRelay.
  void NoteOrders(const v1::JobRecord& record);
  void NoteStatus(const v1::AgentStatus& status);
  void NoteRelayedCall(uint64_t task);
  void NoteRelayedToken() { carried_ = true; }

  // What is wrong with a result's count of relayed hops; empty for nothing.
  std::string CheckCount(const v1::Result& result, bool all_dial_out) const;

  const std::string& violation() const { return violation_; }

 private:
  std::set<uint64_t> unable_lives_;
  std::set<uint64_t> direct_tasks_;  // Those with such a member.
  bool carried_ = false;
  bool was_alone_ = false;
  std::string violation_;
};

}  // namespace walkman::testing
