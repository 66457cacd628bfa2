#pragma once

#include <list>
#include <map>
#include <memory>

#include "agent/protocol/node.h"
#include "rpc/channel.h"

namespace walkman::agent {

// Makes a Node's calls to its neighbours, and brings each answer back to it. Not thread-safe.
//
// A late call may be on a dead connection, or on a slow one that is still being opened. So the Node
// is told that it failed and the next call dials anew, but the late call goes on: if it is
// answered, its connection is used from then on, and that neighbour is given longer.
class Courier {
 public:
  // All must outlive this, and the queue must be drained first.
  Courier(protocol::Node& node, const rpc::Security& security, const Clock& clock,
          grpc::CompletionQueue& queue);
  ~Courier();

  void Send(protocol::Node::Call call);

  // Reports overdue calls to the Node, and dials anew once a certificate has been revoked.
  // gRPC's own deadlines would cost a timer at every hop.
  void Expire(double now);
  double NextExpiry() const;

  // Cancels every call, and tells the Node nothing more.
  void Abandon();

 private:
  struct Link;
  struct Route;
  class Flight;
  // A neighbour's name and address, and whether the route is for probes, which must not queue
  // behind a large token.
  using RouteKey = std::tuple<std::string, std::string, bool>;

  // With a link, which it dials if the route has none.
  absl::StatusOr<std::shared_ptr<Route>> RouteFor(const RouteKey& key);

  // Ends a call that gRPC has finished. `parsed` is false if its answer made no sense.
  void Land(Flight& flight, bool parsed);

  // Tells the Node how a call went.
  void Deliver(const protocol::Node::Call& call, const absl::StatusOr<v1::ProbeReply>& answer,
               v1::TokenReceipt receipt = {});

  protocol::Node& node_;
  const rpc::Security& security_;
  const Clock& clock_;
  grpc::CompletionQueue& queue_;
  std::map<RouteKey, std::shared_ptr<Route>> routes_;
  std::list<Flight> flights_;
  uint64_t revocations_seen_ = 0;
  bool abandoned_ = false;
};

}  // namespace walkman::agent
