#include "agent/server/courier.h"

#include <algorithm>

#include "agent/server/event.h"
#include "rpc/patience.h"
#include "rpc/revocations.h"
#include "walkman/v1/agent.grpc.pb.h"

namespace walkman::agent {
namespace {

using protocol::Node;

constexpr double kProbeSeconds = 2;
constexpr double kSendSeconds =
    4;  // A late token is only sent again, so no solve need fit in this.
constexpr double kLongestFlightSeconds = 30;
constexpr size_t kMaxRoutes = 512;

}  // namespace

struct Courier::Link {
  explicit Link(std::shared_ptr<grpc::Channel> dialled)
      : channel(std::move(dialled)), stub(channel) {}

  std::shared_ptr<grpc::Channel> channel;
  v1::Agent::Stub stub;
};

struct Courier::Route {
  explicit Route(double seconds) : patience(seconds, kLongestFlightSeconds) {}

  std::shared_ptr<Link> link;
  rpc::Patience patience;
  bool has_straggler = false;  // Only one late call goes on, so that tokens do not pile up.
};

class Courier::Flight final : public Event {
 public:
  enum class Stage { kAwaited, kStraggling, kCancelled };

  Flight(Courier& owner, Node::Call made, std::shared_ptr<Route> taken, double now)
      : courier(owner),
        call(std::move(made)),
        route(std::move(taken)),
        link(route->link),
        left(now) {}

  void Fire(bool ok) override { courier.Land(*this, ok); }

  Courier& courier;
  Node::Call call;
  std::shared_ptr<Route> route;
  std::shared_ptr<Link> link;
  grpc::ClientContext context;
  grpc::Status status;
  v1::TokenReceipt receipt;
  v1::ProbeReply reply;
  Stage stage = Stage::kAwaited;
  double left;
  double expiry = 0;  // Of the stage.
};

Courier::Courier(Node& node, const rpc::Security& security, const Clock& clock,
                 grpc::CompletionQueue& queue)
    : node_(node), security_(security), clock_(clock), queue_(queue) {}

Courier::~Courier() = default;

absl::StatusOr<std::shared_ptr<Courier::Route>> Courier::RouteFor(const RouteKey& key) {
  const auto& [name, text, probe] = key;
  auto found = routes_.find(key);
  if (found == routes_.end()) {
    // Any route will do: one that is wanted again is dialled anew.
    if (routes_.size() >= kMaxRoutes) routes_.erase(routes_.begin());
    found =
        routes_.emplace(key, std::make_shared<Route>(probe ? kProbeSeconds : kSendSeconds)).first;
  }
  if (found->second->link == nullptr) {
    WALKMAN_ASSIGN_OR_RETURN(const rpc::Address address, rpc::Address::Parse(text, "the address"));
    WALKMAN_RETURN_IF_ERROR(security_.Allow(address, "the address"));
    found->second->link = std::make_shared<Link>(rpc::Dial(address, name, security_));
  }
  return found->second;
}

void Courier::Send(Node::Call call) {
  const bool probe = call.token == nullptr;
  absl::StatusOr<std::shared_ptr<Route>> route =
      RouteFor({call.name, call.address, probe && !call.greeting()});
  if (!route.ok()) return Deliver(call, route.status());
  Flight& flight =
      flights_.emplace_back(*this, std::move(call), *std::move(route), clock_.Steady());
  flight.expiry = flight.left + flight.route->patience.seconds();
  v1::Agent::Stub& stub = flight.link->stub;
  Event* tag = &flight;
  if (probe) {
    v1::ProbeRequest request;
    request.set_task(flight.call.task);
    stub.AsyncProbe(&flight.context, request, &queue_)->Finish(&flight.reply, &flight.status, tag);
  } else {
    const v1::Token& token = *flight.call.token;
    stub.AsyncReceiveToken(&flight.context, token, &queue_)
        ->Finish(&flight.receipt, &flight.status, tag);
    flight.expiry += rpc::SlowestTransfer(token.GetCachedSize());
  }
}

void Courier::Land(Flight& flight, bool parsed) {
  Route& route = *flight.route;
  absl::StatusOr<v1::ProbeReply> answer = std::move(flight.reply);
  if (const absl::Status status = rpc::FromAsync(flight.status, parsed); status.ok()) {
    route.patience.Answered(clock_.Steady() - flight.left);
    route.link = flight.link;
  } else {
    answer = absl::Status(status.code(), rpc::ExplainFailure(status, security_));
    if (route.link == flight.link && route.link->channel->GetState(false) != GRPC_CHANNEL_READY) {
      route.link.reset();
    }
  }
  if (flight.stage == Flight::Stage::kStraggling) route.has_straggler = false;
  const bool awaited = flight.stage == Flight::Stage::kAwaited;
  const Node::Call call = std::move(flight.call);
  v1::TokenReceipt receipt = std::move(flight.receipt);
  flights_.remove_if([&](const Flight& other) { return &other == &flight; });
  if (awaited) Deliver(call, answer, std::move(receipt));
}

void Courier::Deliver(const Node::Call& call, const absl::StatusOr<v1::ProbeReply>& answer,
                      v1::TokenReceipt receipt) {
  if (abandoned_) return;
  if (call.token == nullptr) return node_.OnProbed(call, answer);
  answer.ok() ? node_.OnSent(call, std::move(receipt)) : node_.OnSent(call, answer.status());
}

void Courier::Expire(double now) {
  const uint64_t revocations = security_.revocations ? security_.revocations->version() : 0;
  if (std::exchange(revocations_seen_, revocations) != revocations) {
    routes_.clear();
    for (Flight& flight : flights_) flight.context.TryCancel();
  }
  for (Flight& flight : flights_) {
    if (flight.expiry > now) continue;
    Route& route = *flight.route;
    const bool awaited = flight.stage == Flight::Stage::kAwaited;
    if (awaited && route.link == flight.link) route.link.reset();
    if (awaited && !std::exchange(route.has_straggler, true)) {
      flight.stage = Flight::Stage::kStraggling;
      flight.expiry = now + kLongestFlightSeconds;
    } else {
      if (!awaited) route.has_straggler = false;
      flight.stage = Flight::Stage::kCancelled;
      flight.expiry = HUGE_VAL;
      flight.context.TryCancel();
    }
    if (awaited) Deliver(flight.call, absl::DeadlineExceededError("no answer in time"));
  }
}

double Courier::NextExpiry() const {
  double next = HUGE_VAL;
  for (const Flight& flight : flights_) next = std::min(next, flight.expiry);
  return next;
}

void Courier::Abandon() {
  abandoned_ = true;
  for (Flight& flight : flights_) flight.context.TryCancel();
}

}  // namespace walkman::agent
