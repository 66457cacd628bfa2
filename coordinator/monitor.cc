#include "coordinator/monitor.h"

#include <algorithm>
#include <cmath>

#include "coordinator/links.h"
#include "model/job.h"
#include "network/abilities.h"

namespace walkman::coordinator {
namespace {

constexpr double kRateWindow = 4;
constexpr double kLeastRateWindow = 0.1;
constexpr double kNotableStep = 0.5;  // Seconds. A shorter one is over before anyone looks.
constexpr size_t kMaxHistory = 511;
constexpr double kNearlyDone = 0.99;  // Only a certificate makes the progress 1.
constexpr double kFoldsShare = 0.95;  // Of a cross-validation; the refit is the rest.

double OptimalityOf(const JobRun& job) {
  const v1::Outcome& outcome = job.record().outcome();
  double worst = outcome.measured() ? outcome.end().course().optimality() : 0;
  for (const auto& [id, task] : job.progress()) worst = std::max(worst, task.optimality());
  return worst;
}

double ProgressOf(const JobRun& job) {
  const v1::JobRecord& record = job.record();
  if (record.state() == v1::CONVERGED) return 1;
  const double tolerance = model::Tolerance(record.job());
  const double optimality = OptimalityOf(job);
  const bool measurable = optimality > 0 && tolerance > 0 && tolerance < 1;
  const double digits = measurable ? std::log(optimality) / std::log(tolerance) : 0;
  if (!record.job().l1_auto()) return std::clamp(digits, 0.0, kNearlyDone);
  if (record.has_cross_validation()) return kFoldsShare;
  double least = record.tasks().empty() ? 0 : 1;
  for (const v1::Task& task : record.tasks()) {
    const auto found = job.progress().find(task.id());
    const double done = found == job.progress().end() ? 0 : found->second.path_done();
    least = std::min(least, done / task.l1_size());
  }
  return kFoldsShare * least;
}

// Agents report at different times, so a task counts as the newest fork that any has reported.
uint32_t CountTokens(const v1::JobRecord& record, const Membership& members) {
  std::map<uint64_t, std::pair<uint64_t, uint32_t>> newest;  // By task: its hops, and its tokens.
  for (const v1::Task& task : record.tasks()) newest[task.id()] = {0, 1};
  for (const auto& [name, entry] : members.entries()) {
    for (const v1::TaskStatus& task : entry.status.tasks()) {
      const auto known = newest.find(task.task());
      if (known == newest.end() || task.tokens() == 0) continue;
      known->second = std::max(known->second, {task.hops(), task.tokens()});
    }
  }
  uint32_t tokens = 0;
  for (const auto& [task, fork] : newest) tokens += fork.second;
  return tokens;
}

}  // namespace

void Monitor::Sample(const JobRun& job, double now) {
  if (job.record().id() != job_) {
    *this = {};
    job_ = job.record().id();
  }
  recent_.emplace_back(now, job.Hops());
  while (recent_.front().first < now - kRateWindow) recent_.pop_front();

  const double optimality = OptimalityOf(job);
  if (!(optimality > 0) || (!history_.empty() && history_.back().hops() == job.Hops())) return;
  if (!job.ended() && ++skipped_ < stride_) return;
  skipped_ = 0;
  if (history_.size() >= kMaxHistory) {
    for (size_t k = 0; 2 * k < history_.size(); ++k) history_[k] = history_[2 * k];
    history_.resize((history_.size() + 1) / 2);
    stride_ *= 2;
  }
  history_.emplace_back().set_hops(job.Hops());
  history_.back().set_optimality(optimality);
}

v1::NetworkStatus Monitor::Describe(const JobRun& job, const Membership& members, double now,
                                    double wall, bool with_history) const {
  const v1::JobRecord& record = job.record();
  v1::NetworkStatus status;
  status.set_state(record.state());
  status.set_job(record.id());
  status.set_model(network::ModelName(record.job()));
  status.set_hops(job.Hops());
  status.set_relayed_hops(job.RelayedHops());
  status.set_time(wall);
  status.set_depth(job.Depth());
  status.set_bytes(job.Bytes());
  status.set_optimality(OptimalityOf(job));
  status.set_tol(model::Tolerance(record.job()));
  status.set_progress(ProgressOf(job));
  status.set_message(record.outcome().message());
  status.set_seconds(job.running() ? wall - job.state().started() : record.outcome().seconds());
  if (job.running()) {
    status.set_tokens(CountTokens(record, members));
    if (!job.progress().empty()) status.set_phase(job.progress().begin()->second.phase());
    if (job_ == record.id() && !recent_.empty() && now > recent_.front().first + kLeastRateWindow) {
      const auto [then, hops] = recent_.front();
      if (job.Hops() > hops) status.set_hops_per_second((job.Hops() - hops) / (now - then));
    }
  }
  const Blame awaited = job.Awaited();
  status.mutable_waiting_for()->Add(awaited.names.begin(), awaited.names.end());
  if (!awaited.brief.empty()) status.set_message(awaited.brief);
  if (with_history && job_ == record.id())
    status.mutable_history()->Add(history_.begin(), history_.end());

  for (const auto& [name, entry] : members.entries()) {
    v1::MemberStatus& member = *status.add_agents();
    member.set_name(name);
    member.set_address(entry.member.address());
    member.set_reachable(entry.Reachable(now));
    member.set_last_contact(entry.heard ? now - *entry.heard : -1);
    member.set_warning(entry.status.warning());
    if (entry.expires != 0) member.set_certificate_days_left(DaysBetween(wall, entry.expires));
    network::StateProgram(entry.program, member);
    if (entry.status.job() != record.id()) continue;
    member.set_visits(entry.status.visits());
    if (job.running() && member.reachable() && entry.status.step().seconds() >= kNotableStep)
      *member.mutable_step() = entry.status.step();
    if (member.step().seconds() > status.step().seconds()) {
      status.set_busy_agent(name);
      *status.mutable_step() = member.step();
    }
    if (!entry.status.tasks().empty()) {
      member.set_last_hop(entry.status.tasks(0).hops());
      member.set_passed_to(entry.status.tasks(0).passed_to());
      for (const uint32_t to : entry.status.tasks(0).forked_to()) {
        if (!job.running() || std::cmp_greater_equal(to, record.members_size())) continue;
        member.add_forked_to(record.members(static_cast<int>(to)).name());
      }
    }
  }
  DescribeLinks(members, now, status);
  return status;
}

}  // namespace walkman::coordinator
