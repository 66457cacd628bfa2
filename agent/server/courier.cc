#include "agent/server/courier.h"

#include <algorithm>

#include "absl/strings/match.h"
#include "rpc/event.h"

namespace walkman::agent {
namespace {

using protocol::Node;

constexpr size_t kMostNeighbours = 512;

// The second is for an agent whose own firewall seems to drop all that it sends.
constexpr double kHeadStart = 1;
constexpr double kShortHeadStart = 0.1;

// The first check keeps out of the way of a job that was waiting for the network.
constexpr double kFirstCheckGap = 1;
constexpr double kCheckGap = 5;

constexpr char kNoAnswer[] = "no answer in time";

}  // namespace

// One call, which may be tried both ways.
struct Courier::Errand {
  Node::Call call;
  bool is_check;  // The Node knows nothing of it.
  std::shared_ptr<Neighbour> neighbour;
  Neighbour::Route& route;
  bool may_detour;
  int awaited = 0;  // Flights.
  bool delivered = false;
};

class Courier::Flight final : public rpc::Event {
 public:
  enum class Stage { kAwaited, kStraggling, kCancelled };

  Flight(Courier& owner, std::shared_ptr<Errand> served, std::shared_ptr<Neighbour::Link> taken,
         double now)
      : courier(owner), errand(std::move(served)), link(std::move(taken)), left(now) {}

  void Fire(bool ok) override { courier.Land(*this, ok); }

  Courier& courier;
  std::shared_ptr<Errand> errand;
  std::shared_ptr<Neighbour::Link> link;
  grpc::ClientContext context;
  grpc::Status status;
  v1::TokenReceipt receipt;
  v1::ProbeReply reply;
  Stage stage = Stage::kAwaited;
  double left;
  double expiry = 0;  // Of the stage.
  double detour_at = HUGE_VAL;
};

Courier::Courier(Node& node, Options options, const Clock& clock, grpc::CompletionQueue& queue)
    : node_(node), options_(std::move(options)), clock_(clock), queue_(queue) {}

Courier::~Courier() = default;

void Courier::Send(Node::Call call) { Begin(std::move(call), false); }

void Courier::Begin(Node::Call call, bool is_check) {
  // Any neighbour will do: one that is wanted again is dialled anew.
  if (neighbours_.size() >= kMostNeighbours && !neighbours_.contains(call.name))
    neighbours_.erase(neighbours_.begin());
  std::shared_ptr<Neighbour>& neighbour = neighbours_[call.name];
  if (neighbour == nullptr || neighbour->address() != call.address) {
    neighbour =
        std::make_shared<Neighbour>(call.name, call.address, options_.security, options_.tunnel);
  }
  Neighbour::Route& route = neighbour->route(call.token == nullptr && !call.greeting());
  const bool may_relay = options_.tunnel != nullptr && call.may_relay;
  if (options_.tunnel != nullptr && !may_relay && options_.tunnel->attached())
    neighbour->Missed(Neighbour::kRelayed,
                      "nothing may go while a party of this job runs an earlier release");
  const Way way = neighbour->Choose(route, may_relay, clock_.Steady());
  Fly(std::make_shared<Errand>(Errand{std::move(call), is_check, neighbour, route,
                                      may_relay && way == Neighbour::kDirect}),
      way);
}

void Courier::Fly(const std::shared_ptr<Errand>& errand, Way way) {
  ++errand->awaited;
  auto link = errand->neighbour->LinkOf(errand->route, way);
  if (!link.ok()) return Miss(errand, way, link.status());
  Flight& flight = flights_.emplace_back(*this, errand, *std::move(link), clock_.Steady());
  flight.expiry = flight.left + errand->route.patience.seconds();
  if (errand->may_detour && !flight.link->ready()) {
    const bool walled_in = some_direct_hung_ && !some_direct_worked_;
    flight.detour_at = flight.left + (walled_in ? kShortHeadStart : kHeadStart);
  }
  v1::Agent::Stub& stub = flight.link->stub;
  rpc::Event* tag = &flight;
  if (errand->call.token == nullptr) {
    v1::ProbeRequest request;
    request.set_task(errand->call.task);
    stub.AsyncProbe(&flight.context, request, &queue_)->Finish(&flight.reply, &flight.status, tag);
  } else {
    const v1::Token& token = *errand->call.token;
    stub.AsyncReceiveToken(&flight.context, token, &queue_)
        ->Finish(&flight.receipt, &flight.status, tag);
    flight.expiry += rpc::SlowestTransfer(token.GetCachedSize());
  }
}

void Courier::Detour(const std::shared_ptr<Errand>& errand) {
  if (!std::exchange(errand->may_detour, false) || abandoned_) return;
  if (options_.tunnel->attached()) return Fly(errand, Neighbour::kRelayed);
  if (options_.tunnel->messages_heard() > 0)  // So there is a relay to be lost.
    errand->neighbour->Missed(Neighbour::kRelayed, rpc::Tunnel::kDetached);
}

void Courier::Land(Flight& flight, bool parsed) {
  const std::shared_ptr<Errand> errand = flight.errand;
  const std::shared_ptr<Neighbour::Link> link = flight.link;
  const Way way = link->way;
  Neighbour::Route& route = errand->route;
  const bool awaited = flight.stage == Flight::Stage::kAwaited;
  const absl::Status status = rpc::FromAsync(flight.status, parsed);
  const bool connected = status.ok() || link->ready();
  absl::StatusOr<v1::ProbeReply> answer = std::move(flight.reply);
  v1::TokenReceipt receipt = std::move(flight.receipt);
  if (status.ok()) {
    route.patience.Answered(clock_.Steady() - flight.left);
    route.links[way] = link;
  } else {
    std::string cause = link->line && !connected ? link->line->fault() : "";
    if (cause.empty()) cause = rpc::ExplainFailure(status, options_.security);
    // gRPC's own words would name a socket inside this process.
    if (link->line && absl::StrContains(cause, link->line->address().path))
      cause = "the connection was lost";
    answer = absl::Status(status.code(), cause);
    if (!connected && route.links[way] == link) route.links[way].reset();
  }
  if (flight.stage == Flight::Stage::kStraggling) route.has_straggler[way] = false;
  flights_.remove_if([&](const Flight& other) { return &other == &flight; });

  if (!connected) {
    if (awaited) Miss(errand, way, answer.status());
    return;
  }
  // A refusal, too, shows that the way works. A relayed answer that came second shows nothing.
  if (way == Neighbour::kDirect ? status.ok() || awaited : !errand->delivered) {
    if (way == Neighbour::kRelayed && errand->awaited > 1) {
      errand->neighbour->Missed(Neighbour::kDirect, kNoAnswer);
      some_direct_hung_ = true;
    }
    some_direct_worked_ = some_direct_worked_ || way == Neighbour::kDirect;
    errand->neighbour->Reached(way);
    Post(*errand->neighbour, way);
  }
  if (awaited) Deliver(*errand, answer, std::move(receipt), way == Neighbour::kRelayed);
}

void Courier::Miss(const std::shared_ptr<Errand>& errand, Way way, const absl::Status& status) {
  if (errand->delivered) return;
  errand->neighbour->Missed(way, MessageOf(status));
  Detour(errand);
  if (--errand->awaited > 0 || errand->delivered) return;
  Post(*errand->neighbour, std::nullopt);
  Deliver(*errand, absl::Status(status.code(), errand->neighbour->Fault()));
}

void Courier::Deliver(Errand& errand, const absl::StatusOr<v1::ProbeReply>& answer,
                      v1::TokenReceipt receipt, bool relayed) {
  if (std::exchange(errand.delivered, true) || abandoned_ || errand.is_check) return;
  const Node::Call& call = errand.call;
  if (call.token == nullptr) return node_.OnProbed(call, answer);
  answer.ok() ? node_.OnSent(call, std::move(receipt), relayed)
              : node_.OnSent(call, answer.status());
}

void Courier::Post(const Neighbour& neighbour, std::optional<Way> worked) {
  const v1::LinkStatus status = neighbour.Status(worked);
  if (!options_.links.Post(status) || worked != Neighbour::kRelayed || status.cause().empty())
    return;
  options_.log(Level::kInfo,
               absl::StrCat("reaching ", neighbour.name(), " through the relay, and not at ",
                            neighbour.address(), " (", status.cause(), ")"));
}

void Courier::Overdue(Flight& flight, double now) {
  const std::shared_ptr<Errand>& errand = flight.errand;
  const Way way = flight.link->way;
  Neighbour::Route& route = errand->route;
  const bool awaited = flight.stage == Flight::Stage::kAwaited;
  if (awaited && route.links[way] == flight.link) route.links[way].reset();
  if (awaited && !std::exchange(route.has_straggler[way], true)) {
    flight.stage = Flight::Stage::kStraggling;
    flight.expiry = now + Neighbour::kLongestCallSeconds;
  } else {
    if (!awaited) route.has_straggler[way] = false;
    flight.stage = Flight::Stage::kCancelled;
    flight.expiry = HUGE_VAL;
    flight.context.TryCancel();
  }
  if (!awaited) return;
  const absl::Status late = absl::DeadlineExceededError(kNoAnswer);
  // A token's receipt waits for the neighbour's solve, so its lateness says nothing of the link.
  if (errand->call.token && flight.link->ready()) return Deliver(*errand, late);
  Miss(errand, way, late);
}

void Courier::Check(std::vector<v1::Member> neighbours) {
  options_.links.KeepOnly(neighbours);
  checked_ = std::move(neighbours);
  check_at_ = checked_.empty() ? HUGE_VAL : clock_.Steady() + kFirstCheckGap;
}

void Courier::MakeChecks(double now) {
  check_at_ = now + kCheckGap;
  std::map<std::string, std::string> due;  // Addresses, by name.
  for (const auto& [name, neighbour] : neighbours_) {
    if (options_.links.IsDown(name)) due[name] = neighbour->address();
  }
  for (const v1::Member& member : checked_) {
    if (node_.Idle() || options_.links.IsDown(member.name())) due[member.name()] = member.address();
  }
  // On a busy machine, dialling again beside a late call would only make more of them late.
  // But a direct one that a firewall has swallowed must not keep the relay from being tried.
  for (const Flight& flight : flights_) {
    const std::string& name = flight.errand->call.name;
    const bool swallowed = flight.stage != Flight::Stage::kAwaited &&
                           flight.link->way == Neighbour::kDirect && options_.links.IsDown(name);
    if (!swallowed || options_.tunnel == nullptr || !options_.tunnel->attached()) due.erase(name);
  }
  for (const auto& [name, address] : due)
    Begin({.task = 0,
           .id = 0,
           .name = name,
           .address = address,
           .token = nullptr,
           .may_relay = node_.MayRelay()},
          true);
}

void Courier::Expire(double now) {
  const uint64_t version = options_.security.version();
  if (std::exchange(security_seen_, version) != version) {
    neighbours_.clear();
    for (Flight& flight : flights_) flight.context.TryCancel();
  }
  for (Flight& flight : flights_) {
    if (flight.detour_at <= now) {
      flight.detour_at = HUGE_VAL;
      if (!flight.errand->delivered && !flight.link->ready()) Detour(flight.errand);
    }
    if (flight.expiry <= now) Overdue(flight, now);
  }
  if (now >= check_at_) MakeChecks(now);
}

double Courier::NextExpiry() const {
  double next = check_at_;
  for (const Flight& flight : flights_) next = std::min({next, flight.expiry, flight.detour_at});
  return next;
}

void Courier::Abandon() {
  abandoned_ = true;
  for (Flight& flight : flights_) flight.context.TryCancel();
}

}  // namespace walkman::agent
