#include "agent/protocol/node.h"

#include <algorithm>

#include "base/text.h"
#include "network/records.h"

namespace walkman::protocol {
namespace {

constexpr char kAgentRecord[] = "agent";

// Any state is a valid place to restart, so no hop waits for the disk.
constexpr double kCheckpointDelay = 2;

constexpr uint64_t kNonces = 1 << 21;    // So that one takes three bytes of every token.
constexpr size_t kLongestWarning = 500;  // The coordinator refuses a long one.

const char* PhaseName(const v1::Token& token) {
  return token.has_survey() ? "survey" : token.has_tour() ? "tour" : "walk";
}

}  // namespace

struct Node::Lane {
  Lane(std::shared_ptr<const Orders> first_orders, const v1::Task& task, const Worker& worker,
       const Clock& clock)
      : orders(std::move(first_orders)),
        id(task.id()),
        carrier(worker.Begin(orders->record(), task, orders->self), orders->record().job(), task,
                orders->graph, orders->self, clock) {}

  std::shared_ptr<const Orders> orders;  // Keeps alive what the carrier refers to.
  uint64_t id;
  Carrier carrier;
  Custody custody;
  const char* phase = "";
  std::optional<v1::Outcome> outcome;
};

Node::Node(std::unique_ptr<const Worker> worker, uint64_t life, const Clock& clock,
           Storage* storage, Logger log)
    : worker_(std::move(worker)),
      life_(life),
      clock_(clock),
      storage_(storage),
      log_(std::move(log)),
      board_(worker_->name(), worker_->program()) {}

Node::~Node() = default;

absl::Status Node::Load() {
  if (storage_ == nullptr) return absl::OkStatus();
  v1::AgentState state;
  const absl::Status status = network::LoadRecord(*storage_, kAgentRecord, state);
  if (absl::IsNotFound(status)) return absl::OkStatus();
  WALKMAN_RETURN_IF_ERROR(status);
  if (state.name() != worker_->name()) {
    return BadInput("--state-dir belongs to the agent ", Quoted(state.name()));
  }
  loaded_ = std::move(state);
  return absl::OkStatus();
}

void Node::Resume() {
  if (!loaded_) return;
  const v1::AgentState saved = *std::exchange(loaded_, std::nullopt);
  deadline_ = saved.deadline();
  Follow(saved.assignment(), saved);
}

void Node::Assign(v1::Assignment assignment) {
  deadline_ = assignment.has_seconds_left() ? clock_.Wall() + assignment.seconds_left() : 0;
  Follow(std::move(assignment), {});
  Save();
}

void Node::Follow(v1::Assignment assignment, const v1::AgentState& saved) {
  const auto given = std::make_shared<const v1::Assignment>(std::move(assignment));
  absl::StatusOr<Orders> orders = ReadOrders(given, *worker_);
  if (!orders.ok()) Refuse(given->record(), orders.status());
  refusal_ = Shortened(MessageOf(orders.status()), kLongestWarning);
  PostWarning();
  const std::shared_ptr<const Orders> before =
      std::exchange(orders_, std::make_shared<Orders>(std::move(orders).value_or(Orders())));
  const v1::JobRecord& record = orders_->record();
  if (record.id() != 0 &&
      (record.id() != before->record().id() || record.state() != before->record().state())) {
    log_(Level::kInfo, absl::StrCat("job ", record.id(), " is ", v1::State_Name(record.state())));
  }
  // Tasks are replaced whenever the members change, so a lane's numbering of them stays true.
  if (record.members_size() != before->record().members_size()) {
    lanes_.clear();
    board_.PostAssignment(std::make_shared<v1::Assignment>());
  }
  board_.PostAssignment(orders_->assignment);
  std::erase_if(lanes_, [&](const auto& lane) {
    return std::ranges::find(record.tasks(), lane.first, &v1::Task::id) == record.tasks().end();
  });
  if (orders_->self < 0) return;

  for (const v1::Task& task : record.tasks()) {
    const Lane* known = Find(task.id());
    if (known == nullptr) StartLane(task, saved);
    // A coordinator that could not save its state may have forgotten this outcome.
    if (known != nullptr && known->outcome) outcomes_.push_back(*known->outcome);
  }
}

void Node::Refuse(const v1::JobRecord& record, const absl::Status& reason) {
  log_(Level::kError, MessageOf(reason));
  for (const v1::Task& task : record.tasks()) {
    v1::Outcome& outcome = outcomes_.emplace_back();
    outcome.set_task(task.id());
    outcome.set_state(absl::IsInvalidArgument(reason) ? v1::BAD_INPUT : v1::FAILED);
    outcome.set_message(ValidUtf8(MessageOf(reason)));
  }
}

void Node::StartLane(const v1::Task& task, const v1::AgentState& saved) {
  const v1::JobRecord& record = orders_->record();
  Lane& lane = *(lanes_[task.id()] = std::make_unique<Lane>(orders_, task, *worker_, clock_));
  Post(lane);
  const auto old = std::ranges::find(saved.tasks(), task.id(), &v1::AgentState::TaskState::task);
  if (old != saved.tasks().end()) {
    lane.carrier.Restore(old->checkpoint());
    if (worker_->CheckOutcome(old->outcome(), record.members_size()).ok()) {
      return Finish(lane, old->outcome());
    }
  }
  lane.carrier.Prepare();
  board_.PostFingerprint(lane.carrier.work().progress().fingerprint);
  if (record.members(orders_->self).life() != life_) {
    OpenEpoch(lane, "this agent has restarted");
  } else if (orders_->self == 0) {
    OpenEpoch(lane, "");
  }
}

Node::Lane* Node::Find(uint64_t task) {
  const auto found = lanes_.find(task);
  return found == lanes_.end() ? nullptr : found->second.get();
}

void Node::Post(const Lane& lane, bool working) {
  const Custody& custody = lane.custody;
  const Work::Progress progress = lane.carrier.work().progress();
  board_.PostEntry(lane.id,
                   {custody.epoch(), custody.hop(), working || custody.holding(), custody.waiting(),
                    custody.successor(), lane.phase, lane.carrier.hops(), lane.carrier.bytes(),
                    progress.optimality, progress.path_done});
}

void Node::PostWarning() {
  board_.PostWarning(save_failed_ ? "cannot write its state folder" : refusal_);
}

void Node::OpenEpoch(Lane& lane, const std::string& reason) {
  if (!reason.empty()) log_(Level::kWarning, absl::StrCat("starting a new epoch: ", reason));
  v1::Token token;
  token.set_job(orders_->record().id());
  token.set_task(lane.id);
  *token.mutable_epoch() = lane.custody.NextEpoch(orders_->self, life_ % kNonces, clock_.Wall());
  if (lane.custody.down().size() < kMaxDownArcs) *token.mutable_down() = lane.custody.down();
  if (lane.custody.link_down()) {
    v1::Token::Down& arc = *token.add_down();
    arc.set_from(orders_->self);
    arc.set_to(lane.custody.successor());
  }
  lane.carrier.OpenEpoch(token);
  Process(lane, std::move(token));
}

absl::Status Node::Receive(v1::Token token, const std::optional<std::string>& peer) {
  Lane* lane = Find(token.task());
  if (lane == nullptr || token.job() != orders_->record().id()) {
    return absl::UnavailableError("the coordinator has not given this agent that task");
  }
  const solver::Graph& graph = orders_->graph;
  WALKMAN_RETURN_IF_ERROR(CheckEnvelope(token, graph.size()));
  const int sender = static_cast<int>(token.sender());
  if ((peer && *peer != orders_->record().members(sender).name()) ||
      !(graph.size() == 1 || graph.HasArc(sender, orders_->self))) {
    return absl::PermissionDeniedError("only a neighbour may pass the token, and only as itself");
  }
  const Custody::Arrival arrival = lane->custody.Classify(token);
  if (arrival == Custody::Arrival::kIgnore) return absl::OkStatus();
  WALKMAN_RETURN_IF_ERROR(lane->carrier.Check(token));
  if (arrival == Custody::Arrival::kNewEpoch) lane->carrier.BeginEpoch();
  board_.CountVisit();
  Process(*lane, std::move(token));
  return absl::OkStatus();
}

void Node::Process(Lane& lane, v1::Token token) {
  lane.custody.Take(token);
  lane.phase = PhaseName(token);
  Post(lane, !lane.outcome);
  if (lane.outcome) return;
  if (PastDeadline()) return Finish(lane, lane.carrier.Abandon(v1::TIMEOUT, ""));
  Carrier::Step step = lane.carrier.Handle(token);
  if (const auto* forward = std::get_if<Carrier::Forward>(&step)) {
    const double now = clock_.Steady();
    lane.custody.Hand(std::move(token), forward->to, now + orders_->record().job().pace() / 1000);
    if (!save_at_ && storage_ != nullptr) save_at_ = now + kCheckpointDelay;
    Post(lane);
  } else if (auto* outcome = std::get_if<v1::Outcome>(&step)) {
    Finish(lane, std::move(*outcome));
  } else {
    OpenEpoch(lane, "this agent has missed part of the current one");
  }
}

void Node::Finish(Lane& lane, v1::Outcome outcome) {
  lane.custody.Release();
  board_.PostOutcome(outcome);
  outcomes_.push_back(outcome);
  lane.outcome = std::move(outcome);
  Post(lane);
  Save();
}

void Node::OnSent(const Call& call, const absl::Status& status) {
  Lane* lane = Find(call.task);
  if (lane == nullptr) return;
  if (const absl::Status refusal = lane->custody.OnSent(call.id, status, clock_.Steady());
      !refusal.ok()) {
    Finish(*lane, lane->carrier.Abandon(
                      v1::FAILED,
                      absl::StrCat("site ", call.name, " refused the token: ", refusal.message())));
  }
  Post(*lane);
}

void Node::OnProbed(const Call& call, const absl::StatusOr<v1::ProbeReply>& reply) {
  Lane* lane = Find(call.task);
  if (lane == nullptr) return;
  lane->custody.OnProbed(call.id, reply, clock_.Steady());
  if (lane->custody.lost()) {
    OpenEpoch(*lane, absl::StrCat(call.name, " has lost the token"));
  } else if (lane->custody.link_down()) {
    OpenEpoch(*lane, absl::StrCat("waiting for ", call.name, " at ", call.address,
                                  ", which does not answer (", reply.status().message(), ")"));
  }
  Post(*lane);
}

Node::Effects Node::Poll() {
  Effects effects;
  const double now = clock_.Steady();
  for (auto& [task, lane] : lanes_) {
    if (lane->custody.successor() >= 0 && PastDeadline()) {
      if (lane->custody.holding()) Finish(*lane, lane->carrier.Abandon(v1::TIMEOUT, ""));
      lane->custody.Release();
    }
    while (std::optional<Custody::Call> call = lane->custody.Poll(now)) {
      const v1::Member& to = orders_->record().members(lane->custody.successor());
      effects.calls.push_back({task, call->id, to.name(), to.address(), std::move(call->token)});
    }
  }
  // After the calls have gone, at the next Poll.
  if (save_at_ && now >= *save_at_ && effects.calls.empty()) Save();
  effects.outcomes = std::exchange(outcomes_, {});
  return effects;
}

double Node::NextWake() const {
  double wake = save_at_.value_or(HUGE_VAL);
  for (const auto& [task, lane] : lanes_) {
    wake = std::min(wake, lane->custody.NextWake());
    if (deadline_ != 0 && lane->custody.holding()) {
      wake = std::min(wake, clock_.Steady() + std::max(deadline_ - clock_.Wall(), 1e-3));
    }
  }
  return wake;
}

bool Node::Holding() const {
  return std::ranges::any_of(lanes_,
                             [](const auto& lane) { return lane.second->custody.holding(); });
}

void Node::Hurry() {
  for (auto& [task, lane] : lanes_) lane->custody.Hurry();
}

void Node::Save() {
  save_at_.reset();
  if (storage_ == nullptr) return;
  v1::AgentState state;
  state.set_name(worker_->name());
  *state.mutable_assignment() = *orders_->assignment;
  state.set_deadline(deadline_);
  for (const auto& [task, lane] : lanes_) {
    v1::AgentState::TaskState& saved = *state.add_tasks();
    saved.set_task(task);
    *saved.mutable_checkpoint() = lane->carrier.Save();
    if (lane->outcome) *saved.mutable_outcome() = *lane->outcome;
  }
  const absl::Status status =
      network::SaveRecord(*storage_, kAgentRecord, state, orders_->record().job());
  if (status.ok() != save_failed_) return;
  save_failed_ = !status.ok();
  PostWarning();
  log_(save_failed_ ? Level::kError : Level::kInfo,
       save_failed_ ? MessageOf(status) + "; going on without saving" : "saving state again");
}

}  // namespace walkman::protocol
