#pragma once

#include <map>
#include <set>
#include <utility>

#include "base/clock.h"
#include "coordinator/blame.h"
#include "coordinator/membership.h"
#include "solver/random.h"

namespace walkman::coordinator {

// One job from submission to its end: which tasks run, and what their outcomes add up to.
class JobRun {
 public:
  // The members, the clock and the generator must outlive this.
  JobRun(v1::JobState state, const Membership& members, const Clock& clock, solver::Random& random)
      : state_(std::move(state)), members_(members), clock_(clock), random_(random) {}

  // Starts, or starts over, with the members as they are now. All must be able to honour the job.
  void Start();

  // Takes in a member that has joined or come back. Ends the job if that member cannot honour it,
  // and starts it over if the member is new or can no longer do all that the tasks may ask. A
  // private job also starts over if the member has restarted, and so has a new key.
  void Welcome(const std::string& name);

  // Returns true if a private job's tasks were waiting for this member's key.
  bool TakeKey(const std::string& name);

  // Takes in a member's metrics. Returns true if its file has changed, and the job has started
  // over.
  bool Observe(const v1::AgentStatus& status);

  // Takes the valid outcome of a running task.
  void Accept(const v1::Outcome& outcome);

  void End(v1::State state, const std::string& message);
  void AddNote(const std::string& note);

  Blame Awaited() const { return running() ? BlameFor(record(), members_, clock_) : Blame(); }

  // Until the timeout, if the job has one.
  std::optional<double> SecondsLeft() const;

  const v1::JobState& state() const { return state_; }
  v1::JobState StateToStore() const;
  const v1::JobRecord& record() const { return state_.record(); }
  bool running() const { return record().state() == v1::RUNNING; }
  bool ended() const;

  // The newest report of each running task.
  const std::map<uint64_t, v1::TaskStatus>& progress() const { return progress_; }
  uint64_t Hops() const;
  uint64_t RelayedHops() const;
  uint64_t Bytes() const;
  uint64_t Depth() const;  // Tasks that run together are as deep as the deepest.

 private:
  // Sets the abilities that the tasks may use, and notes whom they fall back for.
  void AgreeAbilities();

  // Notes that a file has changed, if a private job's present members have had another mark.
  void ComparePooled(uint64_t mark);
  uint32_t Names();  // masks::HashOfNames of the members.

  // Replaces the running tasks, giving each an id, and the members as they are now.
  void Launch(std::vector<v1::Task> tasks);

  // Stops the running tasks, and keeps their counts.
  void RetireTasks();

  // Ends the job with this outcome, whose counts become those of all its tasks.
  void Conclude(v1::Outcome outcome);

  // With `joined`, as one task that carries them all.
  absl::Status LaunchFolds(bool joined);

  // Takes a converged probe or fold, and launches the folds or the refit once they are due.
  absl::Status AdvanceCrossValidation(const v1::Outcome& outcome);

  v1::JobState state_;
  const Membership& members_;
  const Clock& clock_;
  solver::Random& random_;
  std::map<uint64_t, v1::TaskStatus> progress_;
  uint32_t names_ = 0;  // What Names returns, or 0 until it is asked.
  static constexpr size_t kRememberedFigures = 100'000;
  std::set<std::pair<uint64_t, double>> figures_heard_;  // Tasks and their optimalities.
};

}  // namespace walkman::coordinator
