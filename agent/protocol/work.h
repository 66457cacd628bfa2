// All that the protocol knows of what a token carries: either a question, which every site answers
// once before the last of them decides what follows, or a walk, on which every visit is an update.
#pragma once

#include <memory>
#include <string>
#include <variant>

#include "base/status.h"
#include "walkman/v1/coordinator.pb.h"

namespace walkman::protocol {

// Whether the answers to the token's question are the sites' updates, as under --update newton.
inline bool AsksForUpdate(const v1::Token& token) {
  return token.tour().has_newton() || token.has_path();
}

// One site's part in one task.
class Work {
 public:
  enum class Turn {
    kGoOn,
    kNewSweep,   // The token carries something else now, which no site has seen.
    kRoundTrip,  // Likewise, and only this site can decide what follows it.
    kMissed,     // This site lacks what the epoch has built up.
  };
  // An outcome ends the task. The caller adds the task's id, its counts and its time.
  using Step = std::variant<Turn, v1::Outcome>;

  // For status.
  struct Progress {
    double optimality = 0;
    int path_done = 0;
    uint64_t fingerprint = 0;  // Of the site's file.
  };

  virtual ~Work() = default;

  // Reads the file ahead of the token, so that all sites read at once.
  virtual void Prepare() = 0;

  // Forgets which questions it has answered, but not its estimate.
  virtual void ForgetEpoch() = 0;

  // Puts an epoch's first question in the token. `now` is in seconds since 1970.
  virtual void AskFirst(v1::Token& token, double now) const = 0;

  // Refuses malformed content. A token from another process must pass before the rest see it.
  virtual absl::Status Check(const v1::Token& token) const = 0;

  // Whether this site has had its part in all that led to this token. The next three need that.
  virtual bool CanFollow(const v1::Token& token) const = 0;

  // Adds this site's answer to the sums in the token.
  virtual Step Answer(v1::Token& token) = 0;

  // Once every site has answered. Never returns kGoOn, nor kRoundTrip unless that is `cheap`.
  virtual Step Decide(v1::Token& token, bool out_of_hops, bool cheap) = 0;

  // Just enough hops are left for one more sweep. Returns true if it has put a last question in
  // place of the token's.
  virtual bool WindUp(v1::Token& token) const = 0;

  // These take a question and its sums apart, and put them together again, for a fork. Merge checks
  // the part itself, and needs the whole to have been here.
  virtual void KeepQuestion(v1::Token& token) const = 0;
  virtual void KeepSums(v1::Token& token) const = 0;
  virtual Step Merge(v1::Token part, v1::Token& whole) const = 0;

  // Roughly how many bytes the sums for the token's question take.
  virtual size_t SumsSize(const v1::Token& token) const = 0;

  // How many ways a token may fork at once; 0 leaves that to the holder.
  virtual int ways() const = 0;

  // One visit of a walk. With `wind_up`, just enough hops are left for one more question.
  virtual Step Update(v1::Token& token, bool closes_sweep, bool wind_up) = 0;

  // The newest estimate seen here. Restore ignores a checkpoint that is malformed.
  virtual v1::Checkpoint Save() const = 0;
  virtual void Restore(v1::Checkpoint checkpoint) = 0;

  virtual Progress progress() const = 0;
};

// What an agent does with its jobs.
class Worker {
 public:
  virtual ~Worker() = default;

  virtual const std::string& name() const = 0;
  virtual const v1::Program& program() const = 0;

  // Each refuses what is malformed. The record's job is one that program() can honour.
  virtual absl::Status CheckRecord(const v1::JobRecord& record) const = 0;
  virtual absl::Status CheckOutcome(const v1::Outcome& outcome, int agents) const = 0;

  // Takes each of the checked orders. An error refuses their job, and false says that its tasks
  // must wait for later orders. `life` is that of this run of the agent.
  virtual absl::StatusOr<bool> Admit(const v1::Assignment& assignment, uint64_t life) = 0;

  // For a task of a record that has just been admitted. The record and this must outlive the Work.
  virtual std::unique_ptr<Work> Begin(const v1::JobRecord& record, const v1::Task& task,
                                      int self) const = 0;

  // What status is to give from now on as the fingerprint of a private job, if this checked token
  // shows it; else 0. It is of all the sites' files together.
  virtual uint64_t PooledMarkIn(const v1::Token& token) = 0;
};

}  // namespace walkman::protocol
