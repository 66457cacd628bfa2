#include "agent/site_worker.h"

#include <algorithm>

#include "agent/site_work.h"
#include "base/text.h"
#include "model/job.h"
#include "model/limits.h"
#include "model/result/result.h"

namespace walkman::agent {

SiteWorker::SiteWorker(model::SiteOptions options)
    : options_(std::move(options)), program_(model::ThisProgram()) {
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

std::unique_ptr<protocol::Work> SiteWorker::Begin(const v1::JobRecord& record, const v1::Task& task,
                                                  int self) const {
  return std::make_unique<SiteWork>(options_, record.job(), task, self, record.members_size(),
                                    model::SharedIn(record));
}

}  // namespace walkman::agent
