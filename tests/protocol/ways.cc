#include "protocol/ways.h"

#include <utility>

#include "network/members.h"

namespace walkman::testing {
namespace {

constexpr double kHeadStart = 1;

}  // namespace

struct Ways::Errand {
  Host& from;
  std::pair<std::string, std::string> names;
  double deadline;
  bool carries_token;
  Request request;
  Done done;  // Null once it has run.
  bool may_detour = false;
  // By whether the way is relayed.
  std::array<bool, 2> awaited = {};
  std::array<bool, 2> arrived = {};
};

void Ways::Call(const Trip& trip, Request request, Done done) {
  const auto errand = std::make_shared<Errand>(Errand{trip.from,
                                                      {trip.sender, trip.call.name},
                                                      trip.deadline,
                                                      trip.call.token != nullptr,
                                                      std::move(request),
                                                      std::move(done)});
  if (network::IsRelayAddress(trip.call.address)) return FlyRelayed(errand);
  const bool walled = walls.contains(errand->names);
  const auto detour = detours_.find({trip.from.life, trip.call.name});
  if (detour != detours_.end() && trip.may_relay && relay_.attached(trip.sender)) {
    // The direct way is dialled now and then, with no call waiting on it.
    if (walled || trip.listener == nullptr || world_.Chance(0.5)) return FlyRelayed(errand);
    detours_.erase(detour);
  }
  if (walled && errand->carries_token)
    world_.Note(trip.may_relay ? "a firewall stopped a token" : "a token could not go round");
  errand->may_detour = trip.may_relay;
  FlyDirect(errand, walled ? nullptr : trip.listener);
}

void Ways::FlyDirect(const ErrandPtr& errand, Host* listener) {
  errand->awaited[0] = true;
  const Action connect = [this, errand, listener] {
    world_.Call(errand->from, listener, errand->deadline, Arrival(errand, false),
                [this, errand](const absl::Status& status) { Land(errand, false, status); });
  };
  if (slowness > 0 && world_.Chance(slowness)) {
    // Often in a close race with the relayed call.
    const double beyond = (world_.Chance(0.5) ? 0.03 : 2) * world_.random().Uniform();
    world_.After(kHeadStart + beyond, errand->from, connect);
  } else {
    connect();
  }
  if (!errand->may_detour) return;
  world_.After(kHeadStart, errand->from, [this, errand] {
    if (!errand->arrived[0]) Detour(errand);
  });
}

void Ways::FlyRelayed(const ErrandPtr& errand) {
  errand->awaited[1] = true;
  const auto land_in = [this, errand](double seconds, const absl::Status& status) {
    world_.After(seconds, errand->from, [this, errand, status] { Land(errand, true, status); });
  };
  land_in(errand->deadline, absl::DeadlineExceededError("no answer in time"));
  // Even a failure takes a moment, so that time passes between a Node's tries.
  relay_.Call(errand->names.first, errand->names.second, Arrival(errand, true),
              [land_in](const absl::Status& status) { land_in(1e-3, status); });
}

void Ways::Detour(const ErrandPtr& errand) {
  if (std::exchange(errand->may_detour, false) && errand->done &&
      relay_.attached(errand->names.first)) {
    FlyRelayed(errand);
  }
}

World::Request Ways::Arrival(const ErrandPtr& errand, bool relayed) {
  return [this, errand, relayed](const World::Answer& answer) {
    const bool first = !std::exchange(errand->arrived[relayed], true);
    if (first && errand->arrived[!relayed] && errand->carries_token)
      world_.Note(relayed ? "a token came directly, then relayed"
                          : "a token came relayed, then directly");
    errand->request(relayed, answer);
  };
}

void Ways::Land(const ErrandPtr& errand, bool relayed, const absl::Status& status) {
  if (!std::exchange(errand->awaited[relayed], false) || !errand->done) return;
  const std::pair way(errand->from.life, errand->names.second);
  if (relayed && errand->arrived[1]) {
    detours_.insert(way);
  } else if (relayed) {
    detours_.erase(way);
  }
  if (!errand->arrived[relayed]) {
    Detour(errand);
    if (errand->awaited[!relayed]) return;
  }
  std::exchange(errand->done, nullptr)(relayed, status);
}

}  // namespace walkman::testing
