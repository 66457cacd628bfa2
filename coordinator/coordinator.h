#pragma once

#include <memory>

#include "base/log.h"
#include "base/storage.h"
#include "coordinator/links.h"
#include "coordinator/monitor.h"
#include "coordinator/publication.h"
#include "coordinator/refusals.h"

namespace walkman::coordinator {

inline constexpr char kCoordinatorRecord[] = "coordinator";  // In the storage.

// The coordinator's logic, with no I/O but through the Clock and the Storage. Not thread-safe.
// It checks what requests say; who may say it is for the server to check.
class Coordinator {
 public:
  struct Options {
    int agents = 1;  // How many to wait for. More may join.
    v1::Topology topology;
    uint64_t seed = 0;  // Must differ from run to run: task ids are drawn from it.
    bool relay = false;
    bool restrict_results = false;
  };

  // The clock and the storage must outlive the coordinator.
  static absl::StatusOr<std::unique_ptr<Coordinator>> Open(Options options, const Clock& clock,
                                                           Storage& storage, Logger log);

  // See JobRecord for the submitter and the owner.
  absl::StatusOr<uint64_t> Submit(const v1::Job& job, const std::string& submitter = "",
                                  const std::string& owner = "");
  absl::StatusOr<uint64_t> Cancel(uint64_t job, const std::string& by = "the operator");
  absl::Status Remove(const std::string& name);

  // The answer to a SyncRequest. Making the message may take long, and needs no lock.
  struct Reply {
    v1::SyncReply Message(const v1::SyncRequest& request) const;

    bool removed;
    std::shared_ptr<const Publication> orders;
    std::optional<double> seconds_left;
    bool has_key = false;
    std::shared_ptr<const LinkChecks> checks = nullptr;  // Null for a caller that lacks the relay.
    bool relay = false;
  };

  // Registers the caller. The reply is ReplyFor(request), now or when version() has changed.
  // `expires` is when its certificate does, if it has one.
  absl::Status Hear(const v1::SyncRequest& request, double expires = 0);
  Reply ReplyFor(const v1::SyncRequest& request);
  void HangUp(const v1::Member& member) { members_.HangUp(member); }
  void ToldOfRemoval(const v1::Member& member);

  // Logs and shows that this party was turned away. Anyone can claim a member's name, so only a
  // `genuine` one explains why that member is missing.
  void NoteRefusal(const std::string& name, const std::string& host, const std::string& cause,
                   bool genuine = true);

  // Adds a refusal with no count, if a site of this name would be refused.
  void Forewarn(const std::string& name, v1::NetworkStatus& status) const;

  uint64_t LifeOf(const std::string& name) const;  // 0 for no member.

  absl::Status Report(const v1::ReportRequest& request);

  // Call a few times a second.
  void Tick();

  v1::NetworkStatus Status(const v1::StatusRequest& request) const;
  absl::StatusOr<v1::JobRecord> Record(uint64_t job) const;  // 0 for the newest.

  const v1::JobRecord& newest() const { return job_->record(); }
  uint64_t version() const { return orders_->version(); }  // Of the assignment.

 private:
  Coordinator(Options options, const Clock& clock, Storage& storage, Logger log);

  // Takes up the members and the job that the storage holds, if any.
  absl::Status Load();

  // Refuses a stored job that a later release wrote, or that is damaged.
  absl::Status CheckStored(const std::string& name, const v1::JobRecord& record) const;

  std::string DescribeWait() const;  // How many agents, and which, have yet to register.

  // Gives a job that was stored, perhaps by an earlier release, what readers go by today.
  void Complete(v1::JobState& state) const;

  // Refuses a new name that the network, its topology or its running job cannot take.
  absl::Status Admit(const std::string& name) const;

  // Starts a waiting job once the members are complete.
  void StartIfReady();

  // Whether the orders list the members though no job has come, so that they can open their links.
  bool Introduces() const;

  // The signed keys of the members, if they may need each other's; else none.
  Publication::Keys KeysOf(const v1::JobRecord& record) const;

  // Saves, and makes the job as it now stands the orders. Call it after every change to the job.
  void Publish();

  // A failure is kept in save_error_, and Tick tries again.
  void Save();

  const Options options_;
  const std::vector<std::string> named_;  // By the edge file, if there is one.
  const Clock& clock_;
  Storage& storage_;
  Logger log_;
  solver::Random random_;
  Membership members_;
  std::unique_ptr<JobRun> job_;  // Its id is 0 before the first job.
  Monitor monitor_;
  Refusals refusals_{log_};
  std::shared_ptr<const LinkChecks> checks_;  // Made when next needed, if null.
  const std::shared_ptr<const v1::Topology> topology_;
  std::shared_ptr<const Publication> orders_;
  std::pair<uint64_t, v1::State> announced_{0, v1::IDLE};
  bool unsaved_ = false;
  std::string save_error_;
};

}  // namespace walkman::coordinator
