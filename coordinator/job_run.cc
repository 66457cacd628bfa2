#include "coordinator/job_run.h"

#include <algorithm>

#include "base/text.h"
#include "coordinator/cross_validation.h"
#include "masks/partners.h"
#include "masks/pooled_mark.h"
#include "model/job.h"
#include "model/result/result.h"
#include "network/abilities.h"
#include "network/members.h"

namespace walkman::coordinator {

constexpr int kMaxJobNotes = 100;  // Sites that come and go could add them for ever.

bool JobRun::ended() const { return model::HasEnded(record().state()); }

uint64_t JobRun::Hops() const {
  uint64_t hops = state_.past_hops();
  for (const auto& [id, task] : progress_) hops += task.hops();
  return hops;
}

uint64_t JobRun::RelayedHops() const {
  uint64_t hops = state_.past_relayed_hops();
  for (const auto& [id, task] : progress_) hops += task.relayed_hops();
  return hops;
}

uint64_t JobRun::Bytes() const {
  uint64_t bytes = state_.past_bytes();
  for (const auto& [id, task] : progress_) bytes += task.bytes();
  return bytes;
}

uint64_t JobRun::Depth() const {
  uint64_t deepest = state_.stage_depth();
  for (const auto& [id, task] : progress_) deepest = std::max(deepest, model::DepthOf(task));
  return state_.past_depth() + deepest;
}

void JobRun::RetireTasks() {
  state_.set_past_depth(Depth());
  state_.clear_stage_depth();
  state_.set_past_hops(Hops());
  state_.set_past_relayed_hops(RelayedHops());
  state_.set_past_bytes(Bytes());
  progress_.clear();
  state_.mutable_record()->clear_tasks();
}

void JobRun::Launch(std::vector<v1::Task> tasks) {
  RetireTasks();
  v1::JobRecord& record = *state_.mutable_record();
  record.clear_members();
  names_ = 0;
  for (const std::string& name : members_.Names(record.job()))
    *record.add_members() = members_.entries().at(name).member;
  for (v1::Task& task : tasks) {
    task.set_id(random_.Next() | 1);
    *record.add_tasks() = std::move(task);
  }
}

void JobRun::AgreeAbilities() {
  const v1::Program own = model::ThisProgram();
  std::vector<std::string> shared(own.abilities().begin(), own.abilities().end());
  std::map<std::string, std::vector<std::string>> parties = {{own.version(), {"the coordinator"}}};
  for (const auto& [name, entry] : members_.entries()) {
    if (!model::TakesPart(record().job(), name)) continue;
    const v1::Program& program = entry.program;
    std::erase_if(shared,
                  [&](const std::string& ability) { return !network::Has(program, ability); });
    parties[program.version()].push_back(name);
  }
  state_.mutable_record()->mutable_abilities()->Assign(shared.begin(), shared.end());
  if (parties.size() == 1) return;
  const auto& [version, names] = *std::ranges::min_element(
      parties, network::IsOlder, [](const auto& entry) { return entry.first; });
  AddNote(network::FallbackNote(ListNames(names), version));
}

void JobRun::Start() {
  AgreeAbilities();
  v1::JobRecord& record = *state_.mutable_record();
  if (state_.started() == 0) state_.set_started(clock_.Wall());
  state_.clear_finished();
  record.set_state(v1::RUNNING);
  record.clear_cross_validation();
  record.set_l1(record.job().l1());
  v1::Task task;
  task.add_l1(record.l1());
  Launch({record.job().l1_auto() ? ProbeTask() : task});
  absl::Status possible = members_.CheckRelay(record.job());
  if (record.job().private_()) possible.Update(masks::CheckSiteCount(record.members_size()));
  if (!possible.ok()) End(v1::BAD_INPUT, MessageOf(possible));
}

void JobRun::Welcome(const std::string& name) {
  const Membership::Entry& entry = members_.entries().at(name);
  auto& members = *state_.mutable_record()->mutable_members();
  const auto known = std::ranges::find(members, name, &v1::Member::name);
  if (known != members.end()) known->set_address(entry.member.address());
  if (record().id() == 0 || ended() || !model::TakesPart(record().job(), name)) return;
  absl::Status able = network::RequireAbilities(record().job(), entry.program, "site " + name);
  if (running()) able.Update(members_.CheckRelay(record().job()));
  if (!able.ok()) return End(v1::BAD_INPUT, MessageOf(able));
  if (!running()) return;
  const auto has = [&](const std::string& ability) { return network::Has(entry.program, ability); };
  if (known == members.end()) AddNote(absl::StrCat("site ", name, " joined during the job"));
  if (known == members.end() || !std::ranges::all_of(record().abilities(), has) ||
      (record().job().private_() && known->life() != entry.member.life())) {
    Start();
  }
}

bool JobRun::TakeKey(const std::string& name) {
  if (!running() || !record().job().private_()) return false;
  const v1::Member& member = members_.entries().at(name).member;
  auto& members = *state_.mutable_record()->mutable_members();
  const auto known = std::ranges::lower_bound(members, name, {}, &v1::Member::name);
  if (known == members.end() || known->name() != name || known->life() != member.life() ||
      known->key() == member.key()) {
    return false;
  }
  known->set_key(member.key());
  return true;
}

v1::JobState JobRun::StateToStore() const {
  v1::JobState state = state_;
  if (state.has_record()) network::ForgetKeys(*state.mutable_record()->mutable_members());
  return state;
}

void JobRun::AddNote(const std::string& note) {
  auto& notes = *state_.mutable_record()->mutable_notes();
  if (notes.size() < kMaxJobNotes && std::ranges::find(notes, note) == notes.end())
    *notes.Add() = note;
}

bool JobRun::Observe(const v1::AgentStatus& status) {
  if (!running() || status.job() != record().id()) return false;
  for (const v1::TaskStatus& task : status.tasks()) {
    if (std::ranges::find(record().tasks(), task.task(), &v1::Task::id) == record().tasks().end()) {
      continue;
    }
    v1::TaskStatus& newest = progress_[task.task()];
    // An agent repeats the optimality it last worked out, however old; only a new figure is news.
    if (figures_heard_.size() >= kRememberedFigures) figures_heard_.clear();
    const bool news =
        task.optimality() > 0 && figures_heard_.emplace(task.task(), task.optimality()).second;
    const double optimality = news ? task.optimality() : newest.optimality();
    if (task.hops() >= newest.hops()) newest = task;
    newest.set_optimality(optimality);
  }
  if (status.fingerprint() == 0) return false;
  if (record().job().private_()) {
    ComparePooled(status.fingerprint());
    return false;  // The restart that brought the new file has started the job over.
  }
  const uint64_t before =
      std::exchange((*state_.mutable_fingerprints())[status.name()], status.fingerprint());
  if (before == 0 || before == status.fingerprint()) return false;
  AddNote(absl::StrCat("site ", status.name(),
                       " came back with a changed file; the fit started over on its new rows"));
  Start();
  return true;
}

uint32_t JobRun::Names() {
  if (names_ == 0) names_ = masks::HashOfNames(record().members());
  return names_;
}

void JobRun::ComparePooled(uint64_t mark) {
  if (masks::NamesOfMark(mark) != Names()) return;
  const uint64_t before = std::exchange((*state_.mutable_fingerprints())[""], mark);
  if (before != mark && masks::NamesOfMark(before) == Names())
    AddNote("a site's file changed during the job; the fit is of the new rows");
}

void JobRun::Accept(const v1::Outcome& outcome) {
  if (const uint64_t digest = outcome.end().plan().digest();
      digest != 0 && record().job().private_() && model::SharedIn(record()).diagnostics)
    ComparePooled(masks::PooledMark(Names(), digest));
  auto& tasks = *state_.mutable_record()->mutable_tasks();
  const auto task = std::ranges::find(tasks, outcome.task(), &v1::Task::id);
  const uint32_t fold = task->fold();
  const bool joined = task->folds() != 0;
  tasks.erase(task);
  progress_.erase(outcome.task());
  state_.set_past_hops(state_.past_hops() + outcome.end().hops());
  state_.set_past_relayed_hops(state_.past_relayed_hops() + outcome.end().relayed_hops());
  state_.set_past_bytes(state_.past_bytes() + outcome.end().bytes());
  state_.set_stage_depth(std::max(state_.stage_depth(), model::DepthOf(outcome.end())));

  const bool preliminary = record().job().l1_auto() && !record().has_cross_validation();
  if (joined && outcome.state() == v1::STALLED) {
    // Each fold then gets a plan of its own, and can say what is wrong with it.
    LaunchFolds(false).IgnoreError();
  } else if (preliminary && outcome.state() != v1::CONVERGED) {
    End(outcome.state(), absl::StrCat(fold != 0 && outcome.state() != v1::TIMEOUT
                                          ? absl::StrCat("without fold ", fold, ": ")
                                          : "",
                                      outcome.message()));
  } else if (!state_.finished().empty() && outcome.state() == v1::CONVERGED &&
             outcome.end().plan().digest() != state_.finished(0).end().plan().digest()) {
    AddNote("a site's file changed during the job, so cross-validation started over");
    Start();
  } else if (!preliminary) {
    Conclude(outcome);
  } else if (const absl::Status status = AdvanceCrossValidation(outcome); !status.ok()) {
    End(v1::BAD_INPUT, MessageOf(status));
  }
}

absl::Status JobRun::LaunchFolds(bool joined) {
  WALKMAN_ASSIGN_OR_RETURN(std::vector<v1::Task> folds,
                           FoldTasks(record().job(), state_.finished(0)));
  Launch(joined ? std::vector{JoinFolds(folds)} : std::move(folds));
  return absl::OkStatus();
}

absl::Status JobRun::AdvanceCrossValidation(const v1::Outcome& outcome) {
  const v1::Job& job = record().job();
  if (outcome.end().folds().empty()) *state_.add_finished() = outcome;
  if (!outcome.end().folds().empty() && !outcome.message().empty()) AddNote(outcome.message());
  for (v1::Outcome& fold : PartFolds(outcome)) *state_.add_finished() = std::move(fold);
  if (state_.finished_size() == 1) {
    return LaunchFolds(model::SharedIn(record()).newton &&
                       model::TakesNewtonSteps(job, outcome.end().plan().metric()));
  }
  if (record().tasks().empty()) {
    std::vector<const v1::Outcome*> folds;
    for (int k = 1; k < state_.finished_size(); ++k) folds.push_back(&state_.finished(k));
    WALKMAN_ASSIGN_OR_RETURN(const v1::CrossValidation summary,
                             Summarize(job, state_.finished(0), folds));
    v1::Task refit;
    refit.add_l1(job.l1_rule() == v1::Job::ONE_SE ? summary.l1_1se() : summary.l1_min());
    *state_.mutable_record()->mutable_cross_validation() = summary;
    state_.mutable_record()->set_l1(refit.l1(0));
    if (summary.curve_size() > 1 && summary.l1_min() == summary.curve().rbegin()->l1()) {
      AddNote("the error is least at the smallest l1 tried; a smaller one may do better");
    }
    Launch({refit});
  }
  return absl::OkStatus();
}

void JobRun::End(v1::State state, const std::string& message) {
  v1::Outcome outcome;
  outcome.set_state(state);
  outcome.set_message(message);
  Conclude(std::move(outcome));
}

void JobRun::Conclude(v1::Outcome outcome) {
  if (outcome.state() == v1::TIMEOUT && outcome.message().empty()) {
    const std::string awaited = Awaited().text;
    outcome.set_message(absl::StrCat("stopped at --timeout ", record().job().timeout(),
                                     awaited.empty() ? "" : ", ", awaited));
  }
  RetireTasks();
  // The agent's own timing is exact, but covers its task alone.
  if (outcome.end().hops() != state_.past_hops() && state_.started() != 0) {
    outcome.set_seconds(std::max(0.0, clock_.Wall() - state_.started()));
  }
  outcome.mutable_end()->set_hops(state_.past_hops());
  outcome.mutable_end()->set_relayed_hops(state_.past_relayed_hops());
  outcome.mutable_end()->set_bytes(state_.past_bytes());
  outcome.mutable_end()->set_overlap(state_.past_hops() -
                                     std::min(state_.past_depth(), state_.past_hops()));
  state_.clear_finished();
  state_.clear_fingerprints();
  state_.mutable_record()->set_state(outcome.state());
  *state_.mutable_record()->mutable_outcome() = std::move(outcome);
}

std::optional<double> JobRun::SecondsLeft() const {
  if (record().job().timeout() == 0 || record().id() == 0 || ended()) return std::nullopt;
  return state_.submitted() + record().job().timeout() - clock_.Wall();
}

}  // namespace walkman::coordinator
