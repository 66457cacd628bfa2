#pragma once

#include "agent/audit_log.h"
#include "agent/protocol/work.h"
#include "fit/participant.h"

namespace walkman::agent {

// Joins the protocol to the fit for one task: hands each token's question to Measure, Combine and
// Decide, and keeps track of which of them this site has answered.
class SiteWork : public protocol::Work {
 public:
  // The first three must outlive this, as must `audit` if there is one.
  SiteWork(const model::SiteOptions& options, const v1::Job& job, const v1::Task& task, int self,
           int agents, model::SharedAbilities shared, AuditLog* audit = nullptr);

  void Prepare() override;
  void ForgetEpoch() override { attended_ = {}; }
  void AskFirst(v1::Token& token, double now) const override;
  absl::Status Check(const v1::Token& token) const override;
  bool CanFollow(const v1::Token& token) const override;
  Step Answer(v1::Token& token) override;
  Step Decide(v1::Token& token, bool out_of_hops, bool cheap) override;
  bool WindUp(v1::Token& token) const override;
  void KeepQuestion(v1::Token& token) const override;
  void KeepSums(v1::Token& token) const override;
  Step Merge(v1::Token part, v1::Token& whole) const override;
  size_t SumsSize(const v1::Token& token) const override;
  int ways() const override;
  Step Update(v1::Token& token, bool closes_sweep, bool wind_up) override;
  v1::Checkpoint Save() const override;
  void Restore(v1::Checkpoint checkpoint) override;
  Progress progress() const override;

  const fit::Participant* participant() const { return participant_.get(); }  // Null before a plan.

 protected:
  // This site's own sums for the token's question. An error is its refusal.
  absl::StatusOr<fit::Sums> MeasureOwn(const v1::Token& token);

  // Adds sums to the token's, or ends the task if they do not go together.
  Step Add(absl::StatusOr<fit::Sums> part, v1::Token& token) const;

  // The same for sums that came from elsewhere, and so must be checked.
  Step AddChecked(fit::Sums part, v1::Token& whole) const;

  // The plan that a question is under; null if this site cannot know it.
  const v1::Plan* PlanOf(const v1::Token& token) const;

  // Loads the token with what was decided, or returns the outcome.
  Step Apply(fit::Decision decision, v1::Token& token) const;

  const model::SiteOptions& options() const { return options_; }
  const v1::Job& job() const { return job_; }
  const v1::Task& task() const { return task_; }
  int agents() const { return agents_; }
  model::SharedAbilities shared() const { return shared_; }
  model::Site& site() { return site_; }
  AuditLog* audit() const { return audit_; }

 private:
  // What this site has taken part in during the current epoch.
  struct Attendance {
    bool surveyed = false;
    int64_t tour = -1;           // The number of the last one it answered.
    bool briefed = false;        // On what that tour decided.
    bool has_curvature = false;  // The pooled one that goes with its own, or that it has kept.
  };

  absl::StatusOr<fit::Sums> Measure(const v1::SurveyPhase& phase);
  absl::StatusOr<fit::Sums> Measure(const v1::TourPhase& phase);
  absl::StatusOr<fit::Sums> Measure(const v1::PathPhase& phase);
  absl::StatusOr<fit::Sums> Measure(const v1::InquiryPhase& phase);

  // Under --by-site, adds the fit of this site's rows alone to its part of the pooled one.
  absl::StatusOr<fit::Sums> WithOwnFit(fit::Sums sums);

  // Whether the tours under this plan are Newton's updates.
  bool IsNewton(const v1::Plan& plan) const;

  // Builds the site's problem under `plan`, unless it already has; y and z are then lost.
  absl::Status Adopt(const v1::Plan& plan);

  // Under the working-set metric, sees that the tour names its coefficients in play.
  void Confine(fit::TourQuestion& tour) const;

  const model::SiteOptions& options_;
  const v1::Job& job_;
  const v1::Task& task_;
  int self_;
  int agents_;
  model::SharedAbilities shared_;
  AuditLog* audit_;
  absl::Status cleared_;  // Whether the audit log lets anything leave.
  model::Site site_;
  std::unique_ptr<fit::Participant> participant_;
  v1::Checkpoint restored_;
  fit::Steering steering_;  // The newest seen here.
  fit::FoldPaths folds_;    // Likewise.
  std::optional<v1::SiteFit> own_fit_;
  double optimality_ = 0;
  Attendance attended_;
};

}  // namespace walkman::agent
