// Takes a Node's call directly, through the relay or both ways, as agent::Courier would.
#pragma once

#include "agent/protocol/node.h"
#include "protocol/relay.h"

namespace walkman::testing {

class Ways {
 public:
  struct Trip {
    const protocol::Node::Call& call;
    std::string sender;
    Host& from;
    Host* listener;  // Null if nobody has the call's address.
    bool may_relay;
    double deadline;
  };
  // Runs at the callee, once or more for each way that gets there.
  using Request = std::function<void(bool relayed, const World::Answer&)>;
  // Runs exactly once, unless the caller dies.
  using Done = std::function<void(bool relayed, const absl::Status&)>;

  Ways(World& world, Relay& relay) : world_(world), relay_(relay) {}

  void Call(const Trip& trip, Request request, Done done);

  // Firewalls that drop the direct calls from one site to another, by their names.
  std::multiset<std::pair<std::string, std::string>> walls;
  double slowness =
      0;  // The chance that a direct call takes longer than its head start to connect.

 private:
  struct Errand;
  using ErrandPtr = std::shared_ptr<Errand>;

  void FlyDirect(const ErrandPtr& errand, Host* listener);
  void FlyRelayed(const ErrandPtr& errand);
  void Detour(const ErrandPtr& errand);
  World::Request Arrival(const ErrandPtr& errand, bool relayed);
  void Land(const ErrandPtr& errand, bool relayed, const absl::Status& status);

  World& world_;
  Relay& relay_;
  std::set<std::pair<uint64_t, std::string>> detours_;  // A process, and whom it now relays to.
};

}  // namespace walkman::testing
