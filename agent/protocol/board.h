#pragma once

#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <vector>

#include "walkman/v1/coordinator.pb.h"

namespace walkman::protocol {

// What an agent shows to others. Thread-safe, so that probes and status calls are answered while
// the Node is busy with a long solve.
class Board {
 public:
  // Cheap to copy, since it is posted at every hop.
  struct Entry {
    v1::Epoch epoch;
    uint64_t hop = 0;
    bool holding = false;
    bool waiting = false;
    int successor = -1;
    const char* phase = "";
    uint64_t hops = 0;
    uint64_t bytes = 0;
    double optimality = 0;
    int path_done = 0;
    uint64_t overlap = 0;
    std::vector<int> forked_to = {};
    int tokens = 0;
    uint64_t relayed_hops = 0;
  };

  Board(std::string name, v1::Program program, uint64_t life)
      : name_(std::move(name)), program_(std::move(program)), life_(life) {}

  // Drops the entries of tasks that the assignment no longer has.
  void PostAssignment(std::shared_ptr<const v1::Assignment> assignment);
  void PostEntry(uint64_t task, const Entry& entry);
  void PostOutcome(const v1::Outcome& outcome);
  void PostFingerprint(uint64_t fingerprint);
  void PostWarning(std::string warning);
  void CountVisit();

  v1::ProbeReply Probe(uint64_t task) const;
  v1::AgentStatus Status() const;
  v1::JobRecord Record() const;  // Of the newest job, with its outcome if that is known here.

 private:
  const std::string name_;
  const v1::Program program_;
  const uint64_t life_;
  mutable std::mutex mutex_;
  std::shared_ptr<const v1::Assignment> assignment_ = std::make_shared<v1::Assignment>();
  std::map<uint64_t, Entry> entries_;
  std::optional<v1::Outcome> outcome_;  // Reached here, and not yet confirmed by the coordinator.
  uint64_t visits_ = 0;
  uint64_t fingerprint_ = 0;
  std::string warning_;
};

}  // namespace walkman::protocol
