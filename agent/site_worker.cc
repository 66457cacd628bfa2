#include "agent/site_worker.h"

#include <algorithm>

#include "agent/private_work.h"
#include "base/text.h"
#include "masks/pooled_mark.h"
#include "model/job.h"
#include "model/limits.h"
#include "model/result/result.h"

namespace walkman::agent {

SiteWorker::SiteWorker(model::SiteOptions options, std::shared_ptr<masks::Keyring> keyring,
                       std::shared_ptr<AuditLog> audit)
    : options_(std::move(options)),
      program_(model::ThisProgram()),
      keyring_(std::move(keyring)),
      audit_(std::move(audit)) {
  for (const auto& [name, loss] : options_.extensions.losses) {
    program_.add_abilities("--loss " + Printable(name));
  }
  for (const auto& [name, regularizer] : options_.extensions.regularizers) {
    program_.add_abilities("--regularizer " + Printable(name));
  }
}

absl::Status SiteWorker::CheckRecord(const v1::JobRecord& record) const {
  WALKMAN_RETURN_IF_ERROR(model::ValidateJob(record.job()));
  if (record.has_outcome()) {
    WALKMAN_RETURN_IF_ERROR(CheckOutcome(record.outcome(), record.members_size()));
  }
  const auto sound = [&](const v1::Task& task) {
    const auto in_range = [](double l1) { return l1 >= 0 && l1 <= model::kMaxMagnitude; };
    const bool plain_path = task.folds() == 0 || record.job().l1_auto();
    return plain_path && !task.l1().empty() && task.l1_size() <= model::kMaxGrid &&
           std::ranges::all_of(task.l1(), in_range) &&
           std::max(task.fold(), task.folds()) <= model::kMaxFolds;
  };
  if (record.tasks_size() <= model::kMaxFolds && std::ranges::all_of(record.tasks(), sound)) {
    return absl::OkStatus();
  }
  return BadInput("a task of the assignment is malformed");
}

absl::Status SiteWorker::CheckOutcome(const v1::Outcome& outcome, int agents) const {
  return model::ValidateOutcome(outcome, agents);
}

absl::StatusOr<bool> SiteWorker::Admit(const v1::Assignment& assignment, uint64_t life) {
  const v1::JobRecord& record = assignment.record();
  const auto own = std::ranges::find(record.members(), options_.name, &v1::Member::name);
  const bool takes_part = own != record.members().end() && !record.tasks().empty();
  if (audit_ && assignment.has_record()) audit_->Follow(record);
  if (!takes_part) {
    // Agreeing the secrets now saves the first private job that time.
    if (keyring_ && record.id() == 0 && masks::HaveKeys(record.members()))
      keyring_->Meet(record.members(), assignment.partners()).IgnoreError();
    return true;
  }
  // A coordinator of 0.2.0 would take a pooled mark for the hash of this site's own file.
  const bool marks = record.job().private_() && model::SharedIn(record).diagnostics;
  const std::pair marking(record.id(), marks ? masks::HashOfNames(record.members()) : 0);
  if (std::exchange(marking_, marking) != marking) marked_ = false;
  absl::Status status = CheckPrivacy(options_, record.job(), record.members_size());
  if (status.ok() && record.job().private_()) {
    if (!keyring_) return BadInput("site ", options_.name, " has no key for a private job");
    // Tasks go with one list of keys, so the coordinator makes new ones once it hears of a new run.
    if (own->life() != life || !masks::HaveKeys(record.members())) return false;
    auto circle = keyring_->Meet(record.members(), assignment.partners());
    circle_ = circle.value_or(nullptr);
    if (!circle.ok()) {
      status = {
          circle.status().code(),
          absl::StrCat("site ", options_.name, " refuses the job: ", circle.status().message())};
    }
  }
  if (status.ok()) return true;
  return audit_ ? audit_->Refuse(status) : status;
}

std::unique_ptr<protocol::Work> SiteWorker::Begin(const v1::JobRecord& record, const v1::Task& task,
                                                  int self) const {
  if (record.job().private_()) {
    return std::make_unique<PrivateWork>(options_, record.job(), task, self, record.members_size(),
                                         model::SharedIn(record), *keyring_, circle_, audit_.get());
  }
  return std::make_unique<SiteWork>(options_, record.job(), task, self, record.members_size(),
                                    model::SharedIn(record), audit_.get());
}

// Only the first is given. The outcome has the last, so the coordinator sees a change however
// seldom it hears from this agent.
uint64_t SiteWorker::PooledMarkIn(const v1::Token& token) {
  if (marked_ || marking_.second == 0) return 0;
  const v1::Plan& plan = token.has_inquiry() ? token.inquiry().plan()
                         : token.has_path()  ? token.path().plan()
                                             : token.tour().plan();
  marked_ = plan.digest() != 0;
  return marked_ ? masks::PooledMark(marking_.second, plan.digest()) : 0;
}

}  // namespace walkman::agent
