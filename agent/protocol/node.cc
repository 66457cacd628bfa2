#include "agent/protocol/node.h"

#include <algorithm>

#include "base/text.h"
#include "network/members.h"
#include "network/records.h"

namespace walkman::protocol {
namespace {

constexpr char kAgentRecord[] = "agent";

// Any state is a valid place to restart, so no hop waits for the disk.
constexpr double kCheckpointDelay = 2;

constexpr uint64_t kNonces = 1 << 21;    // So that one takes three bytes of every token.
constexpr size_t kLongestWarning = 500;  // The coordinator refuses a long one.

constexpr size_t kMostForkedTo = 256;  // Or a long status.

// Larger sums take a call of their own, which has the time and the window for them.
constexpr size_t kLargestReceipt = 32 << 10;

const char* PhaseName(const v1::Token& token) {
  const bool walks = token.has_walk() || (AsksForUpdate(token) && !token.tour().certify());
  return walks ? "walk" : token.has_survey() ? "survey" : "tour";
}

}  // namespace

struct Node::Lane {
  Lane(std::shared_ptr<const Orders> first_orders, const v1::Task& task, const Worker& worker,
       const Clock& clock, uint32_t nonce)
      : orders(std::move(first_orders)),
        id(task.id()),
        pace(orders->record().job().pace() / 1000),
        carrier(worker.Begin(orders->record(), task, orders->self), orders->record().job(), task,
                orders->graph, orders->self, clock),
        forker(carrier, orders->graph, orders->self, pace, nonce) {}

  // Whether the token, or a branch, is here and no neighbour has taken it.
  bool holding() const { return custody.holding() || forker.open(); }

  void BeginEpoch() {
    carrier.BeginEpoch();
    forker.Forget();
  }

  std::shared_ptr<const Orders> orders;  // Keeps alive what the carrier refers to.
  uint64_t id;
  double pace;
  Carrier carrier;
  Forker forker;
  Custody custody;
  std::optional<Forker::Parcel> reply;  // Kept, as the receipt that it rode may be lost.
  std::vector<int> forked_to;
  const char* phase = "";
  std::optional<v1::Outcome> outcome;
};

Node::Node(std::unique_ptr<Worker> worker, uint64_t life, const Clock& clock, Storage* storage,
           Logger log)
    : worker_(std::move(worker)),
      life_(life),
      clock_(clock),
      storage_(storage),
      log_(std::move(log)),
      board_(worker_->name(), worker_->program(), life) {}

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
  const absl::StatusOr<bool> ready = orders.ok() ? worker_->Admit(*given, life_) : orders.status();
  if (!ready.ok()) orders = ready.status();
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

  scout_.Aim(orders_);
  for (const v1::Task& task : record.tasks()) {
    const Lane* known = Find(task.id());
    if (known == nullptr && *ready) StartLane(task, saved);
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
  Lane& lane = *(lanes_[task.id()] =
                     std::make_unique<Lane>(orders_, task, *worker_, clock_, life_ % kNonces));
  Post(lane);
  const auto old = std::ranges::find(saved.tasks(), task.id(), &v1::AgentState::TaskState::task);
  if (old != saved.tasks().end()) {
    lane.carrier.Restore(old->checkpoint());
    if (worker_->CheckOutcome(old->outcome(), record.members_size()).ok()) {
      return Finish(lane, old->outcome());
    }
  }
  // Before any answer, whose time must be that of its sums alone.
  lane.carrier.Prepare();
  Post(lane);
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
  if (progress.fingerprint != 0) board_.PostFingerprint(progress.fingerprint);
  board_.PostEntry(lane.id,
                   {custody.epoch(), custody.hop(), working || lane.holding(), custody.waiting(),
                    custody.successor(), lane.phase, lane.carrier.hops(), lane.carrier.bytes(),
                    progress.optimality, progress.path_done, lane.carrier.overlap(), lane.forked_to,
                    lane.forker.tokens(), lane.carrier.relayed_hops()});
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
  *token.mutable_down() = lane.custody.Down(orders_->self);
  lane.BeginEpoch();
  lane.carrier.OpenEpoch(token);
  Process(lane, std::move(token));
}

absl::StatusOr<v1::TokenReceipt> Node::Receive(v1::Token token,
                                               const std::optional<std::string>& peer,
                                               bool relayed) {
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
  using Arrival = Custody::Arrival;
  const Arrival arrival = lane->custody.Classify(token);
  const bool branch = token.has_fork();
  const bool asks = branch && !CarriesSums(token);
  v1::TokenReceipt receipt;
  if (arrival == Arrival::kIgnore) return receipt;
  if (arrival != Arrival::kSameFork || !lane->forker.IsRepeat(token)) {
    WALKMAN_RETURN_IF_ERROR(lane->forker.Check(token));
    if (arrival == Arrival::kNewEpoch) lane->BeginEpoch();
    board_.CountVisit();
    if (relayed && branch) token.mutable_fork()->set_relayed_hops(token.fork().relayed_hops() + 1);
    if (relayed && !branch) token.set_relayed_hops(token.relayed_hops() + 1);
    Process(*lane, std::move(token));
  }
  if (asks && lane->reply && lane->reply->to == sender) {
    *receipt.mutable_sums() = lane->reply->token;
  } else if (branch) {
    receipt.set_life(life_);
  }
  return receipt;
}

void Node::Process(Lane& lane, v1::Token token) {
  if (lane.custody.Classify(token) != Custody::Arrival::kSameFork) {
    lane.reply.reset();
    lane.forked_to.clear();
  }
  lane.custody.Take(token);
  if (const uint64_t mark = worker_->PooledMarkIn(token); mark != 0) board_.PostFingerprint(mark);
  if (!CarriesSums(token)) lane.phase = PhaseName(token);
  Post(lane, !lane.outcome);
  if (lane.outcome) return;
  if (PastDeadline()) return Finish(lane, lane.carrier.Abandon(v1::TIMEOUT, ""));
  lane.custody.Watch(token, clock_.Steady());
  const int asker = token.fork().stops().empty() ? -1 : static_cast<int>(token.sender());
  lane.forker.set_link_seconds(scout_.link_seconds());
  Obey(lane, lane.forker.Take(std::move(token)), asker);
}

void Node::Obey(Lane& lane, Forker::Move move, int asker) {
  if (auto* outcome = std::get_if<v1::Outcome>(&move)) return Finish(lane, std::move(*outcome));
  auto* parcels = std::get_if<Forker::Parcels>(&move);
  if (parcels == nullptr) return OpenEpoch(lane, "this agent has missed part of the current one");
  const double now = clock_.Steady();
  if (!parcels->empty() && !CarriesSums(parcels->front().token)) {
    lane.phase = PhaseName(parcels->front().token);
    lane.forked_to.clear();
  }
  for (auto& [token, to] : *parcels) {
    if (CarriesSums(token) && to == asker && lane.pace == 0 &&
        token.ByteSizeLong() <= kLargestReceipt) {
      lane.reply = {std::move(token), to};
      continue;
    }
    if (!token.fork().stops().empty()) {
      if (lane.forked_to.size() < kMostForkedTo) lane.forked_to.push_back(to);
      if (lane.forker.tokens() > 0) token.mutable_fork()->set_origin_life(life_);
    }
    lane.custody.Hand(std::move(token), to, now, lane.pace);
  }
  if (!save_at_ && storage_ != nullptr) save_at_ = now + kCheckpointDelay;
  Post(lane);
}

void Node::Finish(Lane& lane, v1::Outcome outcome) {
  lane.custody.Release();
  lane.forker.Forget();
  board_.PostOutcome(outcome);
  outcomes_.push_back(outcome);
  lane.outcome = std::move(outcome);
  Post(lane);
  Save();
}

void Node::OnSent(const Call& call, absl::StatusOr<v1::TokenReceipt> receipt, bool relayed) {
  const double now = clock_.Steady();
  if (receipt.ok()) scout_.OnReceipt(call.address, now - call.made);
  Lane* lane = Find(call.task);
  if (lane == nullptr) return;
  absl::Status fault = receipt.ok() ? lane->custody.OnSent(call.id, {}, now, *receipt)
                                    : lane->custody.OnSent(call.id, receipt.status(), now);
  const char* deed = " refused the token: ";
  if (receipt.ok() && receipt->has_sums()) {
    deed = " answered with a bad token: ";
    fault = Receive(std::move(*receipt->mutable_sums()), call.name, relayed).status();
  }
  if (!fault.ok() && !lane->outcome) {
    Finish(*lane, lane->carrier.Abandon(v1::FAILED,
                                        absl::StrCat("site ", call.name, deed, fault.message())));
  }
  Post(*lane);
}

void Node::OnProbed(const Call& call, const absl::StatusOr<v1::ProbeReply>& reply) {
  if (call.greeting()) {
    const double seconds = clock_.Steady() - call.made;
    return scout_.OnGreeted(call.address, reply.ok() ? std::optional(seconds) : std::nullopt);
  }
  Lane* lane = Find(call.task);
  if (lane == nullptr) return;
  lane->custody.OnProbed(call.id, reply, clock_.Steady());
  if (lane->custody.lost()) {
    OpenEpoch(*lane, absl::StrCat(call.name, " has lost the token"));
  } else if (lane->custody.link_down()) {
    OpenEpoch(*lane,
              absl::StrCat("waiting for ", call.name,
                           network::IsRelayAddress(call.address) ? "" : " at " + call.address,
                           ", which does not answer (", reply.status().message(), ")"));
  }
  Post(*lane);
}

Node::Effects Node::Poll() {
  Effects effects;
  for (auto& [task, lane] : lanes_) {
    if (PastDeadline()) {
      if (lane->holding()) Finish(*lane, lane->carrier.Abandon(v1::TIMEOUT, ""));
      lane->custody.Release();
    }
    std::vector<Custody::Call> calls = lane->custody.Poll(clock_.Steady());
    // Only once the question has gone, so that the branches work meanwhile.
    if (calls.empty() && effects.calls.empty() && lane->forker.answer_due()) {
      Obey(*lane, lane->forker.Answer());
      calls = lane->custody.Poll(clock_.Steady());
    }
    for (Custody::Call& call : calls) {
      const v1::Member& to = orders_->record().members(call.to);
      effects.calls.push_back({task, call.id, to.name(), to.address(), std::move(call.token)});
    }
  }
  for (const v1::Member& to : scout_.Poll()) {
    effects.calls.push_back({0, 0, to.name(), to.address(), nullptr});
  }
  const double now = clock_.Steady();
  for (Call& call : effects.calls) {
    call.made = now;
    call.may_relay = orders_->may_relay;
  }
  // After the calls have gone, at the next Poll.
  if (save_at_ && now >= *save_at_ && effects.calls.empty()) Save();
  effects.outcomes = std::exchange(outcomes_, {});
  return effects;
}

double Node::NextWake() const {
  double wake = save_at_.value_or(HUGE_VAL);
  for (const auto& [task, lane] : lanes_) {
    wake = std::min(wake, lane->forker.answer_due() ? clock_.Steady() : lane->custody.NextWake());
    if (deadline_ != 0 && lane->holding()) {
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
  state.mutable_assignment()->clear_partners();
  if (state.assignment().has_record())
    network::ForgetKeys(*state.mutable_assignment()->mutable_record()->mutable_members());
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
