#pragma once

#include <algorithm>
#include <map>
#include <memory>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "base/status.h"
#include "walkman/v1/state.pb.h"

namespace walkman::coordinator {

// Who is in the network, and when each was last heard. Times are on the steady clock.
class Membership {
 public:
  struct Entry {
    v1::Member member;
    std::optional<double> heard;
    bool hung_up = false;
    v1::AgentStatus status;
    v1::Program program;
    double expires = 0;   // Its certificate, in seconds since 1970; 0 if that is not known.
    std::string refused;  // Why its name has been turned away since it was last heard.
    std::shared_ptr<const v1::MaskKey> key;  // Of this run of it; null until it has sent that.
    // Another process that wants this name, and since when.
    uint64_t rival = 0;
    double rival_since = 0;
    std::vector<uint64_t> earlier_lives;  // The most recent; their calls may still arrive.

    bool Reachable(double now) const;
  };

  enum class Change { kNone, kJoined, kRestarted, kKeyed };

  // `agents` is how many a job waits for.
  explicit Membership(int agents) : agents_(agents) {}

  // Admits or refreshes a member. A name in use passes to a new process only once the old one has
  // gone quiet: until that is known the answer is Unavailable, and if it has not, AlreadyExists.
  absl::StatusOr<Change> Hear(const v1::SyncRequest& request, double now, double expires = 0);

  void NoteRefusal(const std::string& name, const std::string& cause);

  // The member's connection has closed, so it need not be waited for to go quiet.
  void HangUp(const v1::Member& member);

  // A network that was just complete then waits for one agent fewer, until another joins.
  void Remove(const std::string& name);

  // Whether this run of an agent is to stop. So is any run of a removed site until one has been
  // told, or a site that was down at the time would come back by itself.
  bool WasRemoved(const v1::Member& member) const;
  bool Told(const v1::Member& member);  // Returns whether that is news.
  const std::set<std::string>& untold() const { return untold_; }

  int expected() const { return std::max(1, agents_ - removals_); }
  bool complete() const { return size() >= expected(); }

  // Whether a job has all the members that it waits for: those that it names, or else the network.
  bool Ready(const v1::Job& job) const;

  // Refuses a job that names a site which a complete network lacks.
  absl::Status CheckSites(const v1::Job& job) const;

  // Refuses a job that one of its members cannot honour, naming those to upgrade.
  absl::Status CheckAbilities(const v1::Job& job) const;

  // Refuses a job in which a member of an earlier release would have to use the relay.
  absl::Status CheckRelay(const v1::Job& job) const;

  const std::map<std::string, Entry>& entries() const { return entries_; }
  std::vector<std::string> Names(
      const v1::Job& job = {}) const;  // Of those that take part; sorted.
  int size() const { return static_cast<int>(entries_.size()); }

  void Save(v1::CoordinatorState& state) const;
  void Restore(const v1::CoordinatorState& state);

 private:
  std::map<std::string, Entry> entries_;
  int agents_;
  int removals_ = 0;  // Never more than the members fall short of agents_.
  std::vector<uint64_t> removed_lives_;
  std::set<std::string> untold_;
};

}  // namespace walkman::coordinator
