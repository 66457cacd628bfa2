#pragma once

#include <optional>
#include <variant>

#include "agent/protocol/router.h"
#include "agent/protocol/work.h"
#include "base/clock.h"

namespace walkman::protocol {

// Takes a token through one agent: has the Work answer or update, sees that each site answers a
// question once, counts the hop and chooses the next agent. It knows nothing of networks or faults
// beyond being told that a token belongs to a new epoch.
class Carrier {
 public:
  struct Forward {
    int to;
  };
  // This agent lacks what the token's epoch has built up, so a new epoch must start.
  struct Restart {};
  using Step = std::variant<Forward, Restart, v1::Outcome>;

  // Has a say in whether a question goes on as one token.
  class Watcher {
   public:
    virtual ~Watcher() = default;

    // Asked before this site answers, or relays.
    virtual bool TakesOver(v1::Token& token) = 0;

    // Told how much processor time the answer took.
    virtual void Answered(v1::Token& token, double seconds) = 0;
  };

  // The graph and the clock must outlive this. `usual` is solver::UsualSuccessor, if that is known.
  Carrier(std::unique_ptr<Work> work, const v1::Job& job, const v1::Task& task,
          const solver::Graph& graph, int self, const Clock& clock, std::optional<int> usual = {});

  void Prepare() { work_->Prepare(); }

  // Call before Handle for a token of a new epoch.
  void BeginEpoch() { work_->ForgetEpoch(); }

  // Makes `token` the first of an epoch.
  void OpenEpoch(v1::Token& token);

  absl::Status Check(const v1::Token& token) const { return work_->Check(token); }

  // Does this agent's part, and leaves the token as it is to be sent, its hop counted.
  Step Handle(v1::Token& token) { return *Handle(token, nullptr); }

  // The same, but returns nothing if the watcher takes over.
  std::optional<Step> Handle(v1::Token& token, Watcher* watcher);

  // The parts of Handle that a branch of a fork needs. Follow takes up the token's counts, unless a
  // new epoch must start. The others return an outcome if the task has ended.
  bool Follow(v1::Token& token);
  std::optional<v1::Outcome> Answer(v1::Token& token);
  std::optional<v1::Outcome> Merge(v1::Token part, v1::Token& whole) const;

  // An outcome with the newest estimate seen here, which no tour has measured.
  v1::Outcome Abandon(v1::State state, const std::string& message) const;

  v1::Checkpoint Save() const;
  void Restore(v1::Checkpoint checkpoint);

  // Of the task, when its token was last here.
  uint64_t hops() const { return hops_; }
  uint64_t bytes() const { return bytes_; }
  uint64_t overlap() const { return overlap_; }
  uint64_t relayed_hops() const { return relayed_hops_; }
  uint64_t hops_left() const { return hop_limit_ - std::min(hops_, hop_limit_); }

  const Work& work() const { return *work_; }

 private:
  // Each returns nothing if the token has begun a new sweep, in which this agent is the first.
  std::optional<Step> CarryQuestion(v1::Token& token, Watcher* watcher, bool& wound_up);
  std::optional<Step> CarryWalk(v1::Token& token);
  std::optional<Step> Obey(Work::Step step, v1::Token& token) const;  // For any but kGoOn.

  // Counts a hop to `to`, or ends the task if it may take no more.
  Step Pass(v1::Token& token, int to) const;

  // Adds what the Work does not know.
  v1::Outcome Complete(v1::Outcome outcome) const;
  std::optional<v1::Outcome> EndingIn(Work::Step step) const;

  // Whether a sweep from here would take the last hop.
  bool OneSweepLeft() const { return hops_ + agents_ - 1 == hop_limit_; }

  std::unique_ptr<Work> work_;
  Router router_;
  const Clock& clock_;
  uint64_t task_;
  int self_;
  int agents_;
  bool complete_;  // Whether the graph is.
  uint64_t hop_limit_;
  uint64_t hops_ = 0;
  uint64_t bytes_ = 0;
  uint64_t overlap_ = 0;
  uint64_t relayed_hops_ = 0;
  double began_ = 0;  // When the task's token was first here, by the wall clock.
};

}  // namespace walkman::protocol
