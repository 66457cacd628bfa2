#include "coordinator/coordinator.h"

#include <algorithm>

#include "base/text.h"
#include "masks/partners.h"
#include "model/job.h"
#include "model/limits.h"
#include "model/result/result.h"
#include "network/abilities.h"
#include "network/members.h"
#include "network/records.h"
#include "network/topology.h"

namespace walkman::coordinator {
namespace {

constexpr int kMaxAbilities = 1000;
constexpr int kMaxLinks = 1000;
constexpr size_t kMaxKeyBytes = 32 << 10;  // With its certificates.

// The token's holder ends a job at its timeout with the estimate so far; this is its head start.
constexpr double kTimeoutGrace = 1;

std::string JobRecordName(uint64_t job) { return absl::StrCat("job-", job); }

absl::Status ValidateSync(const v1::SyncRequest& request) {
  const v1::Member& member = request.member();
  const v1::AgentStatus& status = request.status();
  WALKMAN_RETURN_IF_ERROR(network::ValidateAgentName(member.name()));
  const auto sound = [](const v1::TaskStatus& task) {
    return std::isfinite(task.optimality()) && task.ByteSizeLong() < model::kMaxLabelBytes;
  };
  const auto is_label = [](const std::string& text) {
    return text.size() <= model::kMaxLabelBytes;
  };
  const auto is_short = [](const v1::LinkStatus& link) {
    return link.ByteSizeLong() < model::kMaxLabelBytes;
  };
  if (member.address().empty() || !is_label(member.address()) || member.life() == 0 ||
      status.name() != member.name() || !is_label(status.warning()) ||
      status.tasks_size() > model::kMaxFolds || !std::ranges::all_of(status.tasks(), sound) ||
      !is_label(status.version()) || status.abilities_size() > kMaxAbilities ||
      !std::ranges::all_of(status.abilities(), is_label) || !is_label(status.step().name()) ||
      status.links_size() > kMaxLinks || !std::ranges::all_of(status.links(), is_short) ||
      (request.has_key() &&
       (request.key().name() != member.name() || !is_label(request.key().key()) ||
        request.key().ByteSizeLong() > kMaxKeyBytes))) {
    return BadInput("the registration of ", Quoted(member.name()), " is malformed");
  }
  return absl::OkStatus();
}

}  // namespace

Coordinator::Coordinator(Options options, const Clock& clock, Storage& storage, Logger log)
    : options_(std::move(options)),
      named_(network::NamesIn(options_.topology)),
      clock_(clock),
      storage_(storage),
      log_(std::move(log)),
      random_(options_.seed),
      members_(options_.agents),
      topology_(std::make_shared<v1::Topology>(options_.topology)) {}

absl::StatusOr<std::unique_ptr<Coordinator>> Coordinator::Open(Options options, const Clock& clock,
                                                               Storage& storage, Logger log) {
  if (options.agents < 1 || options.agents > network::kMaxAgents) {
    return BadInput("--agents must be between 1 and ", network::kMaxAgents);
  }
  std::unique_ptr<Coordinator> self(
      new Coordinator(std::move(options), clock, storage, std::move(log)));
  const Options& settings = self->options_;

  // Refuse a hopeless topology now, rather than once everyone has registered.
  std::vector<std::string> names = self->named_;
  if (settings.topology.arcs().empty()) {
    for (int k = 1; k <= settings.agents; ++k) names.push_back(absl::StrCat("agent ", k));
  } else if (std::ssize(names) < settings.agents) {
    return BadInput("topology ", Quoted(settings.topology.name()), " names ", names.size(),
                    " agents, but --agents is ", settings.agents);
  }
  WALKMAN_RETURN_IF_ERROR(network::BuildGraph(settings.topology, names).status());

  WALKMAN_RETURN_IF_ERROR(self->Load());
  self->StartIfReady();
  self->Publish();
  if (!self->save_error_.empty()) return BadInput(self->save_error_);
  return self;
}

absl::Status Coordinator::Load() {
  v1::CoordinatorState state;
  absl::Status loaded = network::LoadRecord(storage_, kCoordinatorRecord, state);
  if (!loaded.ok() && !absl::IsNotFound(loaded)) return loaded;
  WALKMAN_RETURN_IF_ERROR(CheckStored(kCoordinatorRecord, state.job().record()));
  members_.Restore(state);
  if (members_.expected() < options_.agents) {
    log_(Level::kWarning,
         absl::StrCat("jobs wait for ", members_.expected(), " agents, not --agents ",
                      options_.agents, ", because sites were removed"));
  }
  Complete(*state.mutable_job());
  job_ = std::make_unique<JobRun>(state.job(), members_, clock_, random_);
  if (!job_->running()) return absl::OkStatus();
  WALKMAN_RETURN_IF_ERROR(
      network::BuildGraph(options_.topology, members_.Names(newest().job())).status());
  // Agents still walking a task know only the graph it began with.
  if (state.topology().SerializeAsString() != options_.topology.SerializeAsString()) job_->Start();
  return absl::OkStatus();
}

void Coordinator::Complete(v1::JobState& state) const {
  if (state.record().id() == 0) return;
  v1::JobRecord& record = *state.mutable_record();
  record.set_restricted(options_.restrict_results);
  record.set_submitted(state.submitted());
  // No other certificate could submit then.
  if (record.owner().empty() && record.submitter().starts_with("operator"))
    record.set_owner("operator");
}

absl::Status Coordinator::CheckStored(const std::string& name, const v1::JobRecord& record) const {
  if (record.id() == 0) return absl::OkStatus();
  WALKMAN_RETURN_IF_ERROR(network::RequireAbilities(
      record.job(), model::ThisProgram(), absl::StrCat("job ", record.id(), "'s coordinator now")));
  return model::ValidateJob(record.job()).ok() ? absl::OkStatus() : storage_.Damaged(name);
}

void Coordinator::Save() {
  v1::CoordinatorState state;
  members_.Save(state);
  *state.mutable_job() = job_->StateToStore();
  *state.mutable_topology() = options_.topology;
  const absl::Status status =
      network::SaveRecord(storage_, kCoordinatorRecord, state, job_->record().job());
  if (!status.ok() && save_error_.empty()) log_(Level::kError, MessageOf(status));
  save_error_ = ValidUtf8(MessageOf(status));
  unsaved_ = !status.ok();
}

bool Coordinator::Introduces() const {
  const auto forks = [](const auto& entry) {
    return network::Has(entry.second.program, model::kForks);
  };
  return job_->record().id() == 0 && members_.size() == members_.expected() &&
         std::ranges::all_of(members_.entries(), forks) &&
         network::BuildGraph(options_.topology, members_.Names()).ok();
}

Publication::Keys Coordinator::KeysOf(const v1::JobRecord& record) const {
  if (record.id() != 0 && (record.tasks().empty() || !record.job().private_())) return {};
  Publication::Keys keys;
  for (const v1::Member& member : record.members()) {
    const auto entry = members_.entries().find(member.name());
    if (entry == members_.entries().end() || member.key().empty()) return {};
    keys.push_back(entry->second.key);
  }
  const auto is_signed = [](const auto& key) { return key && !key->signature().empty(); };
  return std::ranges::any_of(keys, is_signed) ? keys : Publication::Keys();
}

void Coordinator::Publish() {
  Save();
  v1::JobRecord record = job_->record();
  if (Introduces()) {
    for (const auto& [name, entry] : members_.entries()) *record.add_members() = entry.member;
  }
  orders_ = std::make_shared<Publication>(orders_.get(), random_.Next() | 1, record, topology_,
                                          KeysOf(record));
  const std::pair now(record.id(), record.state());
  if (std::exchange(announced_, now) == now) return;
  const std::string why = now.second == v1::WAITING ? DescribeWait() : record.outcome().message();
  log_(Level::kInfo, absl::StrCat("job ", record.id(), " is ", v1::State_Name(record.state()),
                                  why.empty() ? "" : ": ", why));
}

std::string Coordinator::DescribeWait() const {
  std::vector<std::string> absent;
  std::ranges::copy_if(newest().job().sites(), std::back_inserter(absent),
                       [&](const std::string& name) { return !members_.entries().contains(name); });
  if (!absent.empty()) return absl::StrCat("waiting for ", ListNames(absent), " to register");
  std::ranges::set_difference(named_, members_.Names(), std::back_inserter(absent));
  return absl::StrCat("waiting for ", members_.expected() - members_.size(), " more of ",
                      members_.expected(), " agents to register", absent.empty() ? "" : ", among ",
                      ListNames(absent));
}

void Coordinator::StartIfReady() {
  if (job_->record().state() != v1::WAITING || !members_.Ready(newest().job())) return;
  absl::Status graph = members_.CheckSites(newest().job());
  graph.Update(network::BuildGraph(options_.topology, members_.Names(newest().job())).status());
  if (graph.ok()) {
    job_->Start();
  } else {
    job_->End(v1::BAD_INPUT, MessageOf(graph));
  }
}

absl::StatusOr<uint64_t> Coordinator::Submit(const v1::Job& job, const std::string& submitter,
                                             const std::string& owner) {
  WALKMAN_RETURN_IF_ERROR(network::RequireAbilities(job, model::ThisProgram(), "the coordinator"));
  WALKMAN_RETURN_IF_ERROR(model::ValidateJob(job));
  WALKMAN_RETURN_IF_ERROR(members_.CheckSites(job));
  WALKMAN_RETURN_IF_ERROR(members_.CheckAbilities(job));
  if (job.private_() && members_.Ready(job)) {
    WALKMAN_RETURN_IF_ERROR(masks::CheckSiteCount(static_cast<int>(members_.Names(job).size())));
  }
  const uint64_t last = job_->record().id();
  if (last != 0 && !job_->ended()) {
    return absl::FailedPreconditionError(
        absl::StrCat("job ", last, " has not ended; wait for it, or cancel it"));
  }
  if (last != 0) {
    WALKMAN_RETURN_IF_ERROR(network::SaveRecord(storage_, JobRecordName(last), job_->StateToStore(),
                                                job_->record().job()));
  }
  v1::JobState state;
  state.set_submitted(clock_.Wall());
  state.mutable_record()->set_id(last + 1);
  state.mutable_record()->set_state(v1::WAITING);
  state.mutable_record()->set_submitter(submitter);
  state.mutable_record()->set_owner(owner);
  Complete(state);
  *state.mutable_record()->mutable_job() = network::Sealed(job);
  std::unique_ptr<JobRun> previous =
      std::exchange(job_, std::make_unique<JobRun>(std::move(state), members_, clock_, random_));
  // A job is accepted only once it would survive a crash.
  Save();
  if (!save_error_.empty()) {
    job_ = std::move(previous);
    return absl::InternalError(save_error_);
  }
  StartIfReady();
  Publish();
  return last + 1;
}

absl::StatusOr<uint64_t> Coordinator::Cancel(uint64_t job, const std::string& by) {
  WALKMAN_ASSIGN_OR_RETURN(const v1::JobRecord record, Record(job));
  if (model::HasEnded(record.state())) {
    return absl::FailedPreconditionError(absl::StrCat("job ", record.id(), " has already ended as ",
                                                      v1::State_Name(record.state())));
  }
  job_->End(v1::CANCELLED, "cancelled by " + by);
  Publish();
  if (save_error_.empty()) return record.id();
  return absl::InternalError(
      absl::StrCat("job ", record.id(),
                   " is cancelled, but a restart would resume it: the coordinator ", save_error_));
}

absl::Status Coordinator::Remove(const std::string& name) {
  std::vector<std::string> rest = members_.Names();
  if (std::erase(rest, name) == 0) {
    return absl::NotFoundError(absl::StrCat("no agent is named ", Quoted(name)));
  }
  std::vector<std::string> rest_of_job = members_.Names(newest().job());
  const bool interrupts = job_->running() && std::erase(rest_of_job, name) > 0;
  for (const auto& [matters, names] :
       {std::pair(members_.complete(), &rest), std::pair(interrupts, &rest_of_job)}) {
    if (!matters) continue;
    if (names->empty()) {
      return absl::FailedPreconditionError(absl::StrCat(
          "cannot remove the only agent", names == &rest ? "" : " of the running job"));
    }
    if (const auto graph = network::BuildGraph(options_.topology, *names); !graph.ok()) {
      return absl::FailedPreconditionError(
          absl::StrCat("without ", name, ", ", graph.status().message()));
    }
  }
  Save();
  if (!save_error_.empty()) return absl::InternalError("the coordinator " + save_error_);
  members_.Remove(name);
  checks_.reset();
  log_(Level::kInfo, absl::StrCat("removed ", name));
  if (interrupts) {
    job_->AddNote(
        absl::StrCat("site ", name, " was removed during the job; its rows are left out"));
    job_->Start();
  }
  Publish();
  if (save_error_.empty()) return absl::OkStatus();
  return absl::InternalError(absl::StrCat(
      name, " is removed, but a restart would undo that: the coordinator ", save_error_));
}

absl::Status Coordinator::Admit(const std::string& name) const {
  if (members_.size() >= network::kMaxAgents) {
    return BadInput("the network has ", network::kMaxAgents, " agents, which is the limit");
  }
  if (!named_.empty() && !std::ranges::binary_search(named_, name)) {
    return BadInput("topology ", Quoted(options_.topology.name()), " has no edge for ",
                    Quoted(name));
  }
  if (!job_->running() || !model::TakesPart(newest().job(), name)) return absl::OkStatus();
  std::vector<std::string> names = members_.Names(newest().job());
  names.insert(std::ranges::lower_bound(names, name), name);
  absl::Status graph = network::BuildGraph(options_.topology, names).status();
  if (graph.ok()) return graph;
  return absl::UnavailableError(absl::StrCat("cannot join the running job: ", graph.message()));
}

absl::Status Coordinator::Hear(const v1::SyncRequest& request, double expires) {
  WALKMAN_RETURN_IF_ERROR(ValidateSync(request));
  const v1::Member& member = request.member();
  if (members_.WasRemoved(member)) return absl::OkStatus();
  if (network::IsRelayAddress(member.address()) && !options_.relay)
    return BadInput("the coordinator does not relay, so the agent needs --listen");
  const auto known = members_.entries().find(member.name());
  if (known == members_.entries().end()) WALKMAN_RETURN_IF_ERROR(Admit(member.name()));
  const bool was_away =
      known == members_.entries().end() || !known->second.Reachable(clock_.Steady());
  const bool was_renewed = !was_away && known->second.expires != expires;
  WALKMAN_ASSIGN_OR_RETURN(const Membership::Change change,
                           members_.Hear(request, clock_.Steady(), expires));
  if (was_away || was_renewed) refusals_.Forget(member.name());
  unsaved_ = unsaved_ || was_renewed;

  const bool was_running = job_->running();
  bool changed = false;
  if (change != Membership::Change::kNone && change != Membership::Change::kKeyed) {
    const bool joined = change == Membership::Change::kJoined;
    log_(Level::kInfo, absl::StrCat(member.name(), joined ? " registered at " : " is back at ",
                                    member.address(), " (", members_.size(), " of ",
                                    std::max(members_.expected(), members_.size()), ")"));
    const v1::State before = job_->record().state();
    job_->Welcome(member.name());
    StartIfReady();
    // Between jobs nobody needs to be told, which keeps a large start-up linear.
    changed = was_running || job_->record().state() != before || (joined && Introduces());
    unsaved_ = true;
    checks_.reset();
  }
  // Partners must get a key that has been signed again.
  const bool keyed =
      change == Membership::Change::kKeyed && was_running && newest().job().private_();
  changed = job_->TakeKey(member.name()) || keyed || changed;
  // Only now: a changed file starts the job over, and the site would then not seem to have joined.
  if (job_->Observe(request.status()) || changed) Publish();
  return absl::OkStatus();
}

Coordinator::Reply Coordinator::ReplyFor(const v1::SyncRequest& request) {
  const auto entry = members_.entries().find(request.member().name());
  const bool has_key = entry != members_.entries().end() && entry->second.key != nullptr &&
                       entry->second.member.life() == request.member().life();
  const bool checks =
      entry != members_.entries().end() && network::Has(entry->second.program, network::kRelay);
  if (checks && !checks_) checks_ = std::make_shared<LinkChecks>(members_, options_.topology);
  return {members_.WasRemoved(request.member()),
          orders_,
          job_->SecondsLeft(),
          has_key,
          checks ? checks_ : nullptr,
          options_.relay};
}

void Coordinator::ToldOfRemoval(const v1::Member& member) {
  if (members_.Told(member)) Save();
}

void Coordinator::NoteRefusal(const std::string& name, const std::string& host,
                              const std::string& cause, bool genuine) {
  const std::string kept = refusals_.Add(name, host, cause, clock_.Steady());
  if (genuine) members_.NoteRefusal(name, kept);
}

void Coordinator::Forewarn(const std::string& name, v1::NetworkStatus& status) const {
  const absl::Status admitted = members_.entries().contains(name) ? absl::OkStatus() : Admit(name);
  if (!absl::IsInvalidArgument(admitted)) return;
  v1::Refusal& refusal = *status.add_refusals();
  refusal.set_name(ValidUtf8(name));
  refusal.set_cause(MessageOf(admitted));
}

uint64_t Coordinator::LifeOf(const std::string& name) const {
  const auto entry = members_.entries().find(name);
  return entry == members_.entries().end() ? 0 : entry->second.member.life();
}

v1::SyncReply Coordinator::Reply::Message(const v1::SyncRequest& request) const {
  v1::SyncReply reply;
  reply.set_removed(removed);
  reply.set_has_key(has_key);
  if (checks) {
    reply.set_relay(relay);
    checks->Tell(request, reply);
  }
  if (removed || request.version() == orders->version()) return reply;
  *reply.mutable_assignment() = orders->For(request);
  if (seconds_left) reply.mutable_assignment()->set_seconds_left(*seconds_left);
  return reply;
}

absl::Status Coordinator::Report(const v1::ReportRequest& request) {
  const v1::JobRecord& record = job_->record();
  const v1::Outcome& outcome = request.outcome();
  const auto task = std::ranges::find(record.tasks(), outcome.task(), &v1::Task::id);
  if (task == record.tasks().end()) return absl::OkStatus();
  if (std::ranges::find(record.members(), request.name(), &v1::Member::name) ==
      record.members().end()) {
    return absl::PermissionDeniedError("only a member of the job may report its outcome");
  }
  WALKMAN_RETURN_IF_ERROR(model::ValidateOutcome(outcome, record.members_size()));
  if (outcome.state() == v1::CONVERGED &&
      std::cmp_not_equal(outcome.end().folds_size(), task->folds())) {
    return BadInput("the outcome is not of its task's folds");
  }
  job_->Accept(outcome);
  monitor_.Sample(*job_, clock_.Steady());
  Publish();
  return absl::OkStatus();
}

void Coordinator::Tick() {
  const std::optional<double> left = job_->SecondsLeft();
  if (left && *left < (job_->running() ? -kTimeoutGrace : 0)) {
    job_->End(v1::TIMEOUT, job_->running() ? "" : "stopped at --timeout, " + DescribeWait());
    Publish();
  }
  if (unsaved_) Save();
  monitor_.Sample(*job_, clock_.Steady());
}

v1::NetworkStatus Coordinator::Status(const v1::StatusRequest& request) const {
  v1::NetworkStatus status =
      monitor_.Describe(*job_, members_, clock_.Steady(), clock_.Wall(), request.with_history());
  status.set_expected_agents(std::max(members_.expected(), members_.size()));
  status.set_topology(options_.topology.name());
  status.set_relay(options_.relay);
  status.mutable_removed()->Add(members_.untold().begin(), members_.untold().end());
  for (v1::Refusal& refusal : refusals_.List(clock_.Steady()))
    *status.add_refusals() = std::move(refusal);
  network::StateProgram(model::ThisProgram(), status);
  if (!members_.Ready(newest().job()) && !job_->ended()) status.set_message(DescribeWait());
  if (!save_error_.empty()) {
    status.set_message(absl::StrCat(status.message(), status.message().empty() ? "" : "; ",
                                    "the coordinator ", save_error_));
  }
  if (request.without_agents()) status.clear_agents();
  if (request.with_result() && job_->ended())
    *status.mutable_result() = model::MakeResult(newest());
  if (!request.with_links()) return status;
  const absl::StatusOr<solver::Graph> graph =
      network::BuildGraph(options_.topology, members_.Names());
  for (int from = 0; graph.ok() && !graph->complete() && from < graph->size(); ++from) {
    for (int k = 0; k < graph->Degree(from); ++k) {
      v1::NetworkStatus::Link& link = *status.add_links();
      link.set_from(from);
      link.set_to(graph->Neighbor(from, k).to);
    }
  }
  return status;
}

absl::StatusOr<v1::JobRecord> Coordinator::Record(uint64_t job) const {
  const uint64_t newest = job_->record().id();
  if (newest == 0) return absl::NotFoundError("no job has been submitted");
  if (job == 0 || job == newest) return job_->record();
  if (job > newest) {
    return absl::NotFoundError(absl::StrCat("there is no job ", job, "; the newest is ", newest));
  }
  v1::JobState state;
  WALKMAN_RETURN_IF_ERROR(network::LoadRecord(storage_, JobRecordName(job), state));
  WALKMAN_RETURN_IF_ERROR(CheckStored(JobRecordName(job), state.record()));
  Complete(state);
  return state.record();
}

}  // namespace walkman::coordinator
