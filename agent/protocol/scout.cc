#include "agent/protocol/scout.h"

#include <algorithm>

#include "agent/protocol/forker.h"

namespace walkman::protocol {
namespace {

constexpr int kRoundTrips = 3;

// A Unix socket opens at once, and is slow only when the machine is busy.
bool IsLink(const std::string& address) { return !address.starts_with("unix:"); }

}  // namespace

void Scout::Aim(std::shared_ptr<const Orders> orders) {
  orders_ = std::move(orders);
  const solver::Graph& graph = orders_->graph;
  if (graph.size() == 1) return;
  const int usual = solver::UsualSuccessor(graph, orders_->self, orders_->record().job().seed());
  const v1::Member& next =
      orders_->record().members(usual >= 0 ? usual : graph.Neighbor(orders_->self, 0).to);
  const bool known = next.address() == neighbour_.address() &&
                     (greetings_left_ > 0 || round_trips_.size() == kRoundTrips);
  if (known || !IsLink(next.address())) return;
  neighbour_ = next;
  greetings_left_ = kRoundTrips;
  due_ = {neighbour_};
}

void Scout::OnGreeted(const std::string& address, std::optional<double> seconds) {
  if (address != neighbour_.address() || greetings_left_ == 0) return;
  greetings_left_ = seconds ? greetings_left_ - 1 : 0;
  if (seconds) OnReceipt(address, *seconds);
  if (greetings_left_ > 0) {
    due_.push_back(neighbour_);
  } else if (link_seconds() >= kSlowHopSeconds && orders_->record().id() == 0) {
    GreetForkPeers();
  }
}

void Scout::OnReceipt(const std::string& address, double seconds) {
  if (!IsLink(address)) return;
  round_trips_.push_back(seconds);
  if (round_trips_.size() > kRoundTrips) round_trips_.pop_front();
}

double Scout::link_seconds() const {
  return round_trips_.size() < kRoundTrips ? 0 : std::ranges::min(round_trips_) / 2;
}

void Scout::GreetForkPeers() {
  const solver::Graph& graph = orders_->graph;
  std::string none;
  const int ways = ChooseWays(graph, 0);
  const std::optional<ForkPlan> plan =
      PlanFork(graph, solver::Visited(none, graph.size()), {.ways = ways});
  if (!plan) return;
  const auto own = std::ranges::find(plan->stops, orders_->self, &v1::Fork::Stop::agent);
  const auto greet = [&](uint32_t agent) {
    const v1::Member& member = orders_->record().members(static_cast<int>(agent));
    if (agent != own->agent() && IsLink(member.address())) due_.push_back(member);
  };
  // Where the sums come back the way the question went, a last branch's ride in its receipt.
  if (own->branches() > 0 || !graph.complete()) greet(own->gather_at());
  auto next = own + 1;
  for (int rank = 0; std::cmp_less(rank, own->branches()) && rank < ways; ++rank) {
    greet(next->agent());
    for (int64_t open = 1; open > 0; ++next) open += int64_t{next->branches()} - 1;
  }
}

}  // namespace walkman::protocol
