#include "agent/protocol/board.h"

#include <algorithm>

#include "base/long_step.h"
#include "network/abilities.h"

namespace walkman::protocol {

void Board::PostAssignment(std::shared_ptr<const v1::Assignment> assignment) {
  const std::lock_guard lock(mutex_);
  const v1::JobRecord& record = assignment->record();
  if (record.id() != assignment_->record().id()) visits_ = fingerprint_ = 0;
  const auto retired = [&](uint64_t task) {
    return std::ranges::find(record.tasks(), task, &v1::Task::id) == record.tasks().end();
  };
  std::erase_if(entries_, [&](const auto& entry) { return retired(entry.first); });
  if (outcome_ && retired(outcome_->task())) outcome_.reset();
  assignment_ = std::move(assignment);
}

void Board::PostEntry(uint64_t task, const Entry& entry) {
  const std::lock_guard lock(mutex_);
  entries_[task] = entry;
}

void Board::PostOutcome(const v1::Outcome& outcome) {
  const std::lock_guard lock(mutex_);
  if (!assignment_->record().job().l1_auto()) outcome_ = outcome;
}

void Board::PostFingerprint(uint64_t fingerprint) {
  const std::lock_guard lock(mutex_);
  fingerprint_ = fingerprint;
}

void Board::PostWarning(std::string warning) {
  const std::lock_guard lock(mutex_);
  warning_ = std::move(warning);
}

void Board::CountVisit() {
  const std::lock_guard lock(mutex_);
  ++visits_;
}

v1::ProbeReply Board::Probe(uint64_t task) const {
  const std::lock_guard lock(mutex_);
  v1::ProbeReply reply;
  if (const auto found = entries_.find(task); found != entries_.end()) {
    reply.set_known(true);
    *reply.mutable_epoch() = found->second.epoch;
    reply.set_hop(found->second.hop);
    reply.set_holding(found->second.holding);
    reply.set_life(life_);
  }
  return reply;
}

v1::AgentStatus Board::Status() const {
  const std::lock_guard lock(mutex_);
  const v1::JobRecord& record = assignment_->record();
  v1::AgentStatus status;
  status.set_name(name_);
  status.set_visits(visits_);
  status.set_job(record.id());
  status.set_state(outcome_ ? outcome_->state() : record.state());
  status.set_hops(record.outcome().end().hops());
  status.set_fingerprint(fingerprint_);
  status.set_warning(warning_);
  network::StateProgram(program_, status);
  if (const std::optional<LongStep::Sight> step = LongStep::Current()) {
    status.mutable_step()->set_name(step->name);
    status.mutable_step()->set_done(step->done);
    status.mutable_step()->set_seconds(step->seconds);
  }
  for (const auto& [id, entry] : entries_) {
    v1::TaskStatus& task = *status.add_tasks();
    task.set_task(id);
    task.set_hops(entry.hops);
    task.set_bytes(entry.bytes);
    task.set_phase(entry.phase);
    task.set_optimality(entry.optimality);
    task.set_holding(entry.holding);
    task.set_path_done(entry.path_done);
    task.set_overlap(entry.overlap);
    task.mutable_forked_to()->Add(entry.forked_to.begin(), entry.forked_to.end());
    task.set_tokens(entry.tokens);
    task.set_relayed_hops(entry.relayed_hops);
    if (entry.successor >= 0) task.set_passed_to(record.members(entry.successor).name());
    if (entry.waiting) task.set_waiting_for(task.passed_to());
    status.set_hops(status.hops() + entry.hops);
  }
  return status;
}

v1::JobRecord Board::Record() const {
  const std::lock_guard lock(mutex_);
  v1::JobRecord record = assignment_->record();
  if (outcome_) {
    *record.mutable_outcome() = *outcome_;
    record.set_state(outcome_->state());
  }
  return record;
}

}  // namespace walkman::protocol
