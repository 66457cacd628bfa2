#pragma once

#include <list>
#include <map>
#include <memory>

#include "agent/protocol/node.h"
#include "agent/server/link_board.h"
#include "agent/server/neighbour.h"

namespace walkman::agent {

// Makes a Node's calls to its neighbours, and brings each answer back to it. Not thread-safe.
//
// A late call may be on a dead connection, or on a slow one that is still being opened. So the Node
// is told that it failed and the next call dials anew, but the late call goes on: if it is
// answered, its connection is used from then on, and that neighbour is given longer.
//
// A firewall often drops a connection without a word. So a direct call that has not connected after
// a head start is made through the relay as well, and the first answer counts.
class Courier {
 public:
  struct Options {
    const rpc::Security& security;
    rpc::Tunnel* tunnel;  // Null without certificates.
    LinkBoard& links;
    Logger log;
  };

  // All must outlive this, and the queue must be drained first.
  Courier(protocol::Node& node, Options options, const Clock& clock, grpc::CompletionQueue& queue);
  ~Courier();

  void Send(protocol::Node::Call call);

  // Has the links to these checked now and then: during a job, only those that are down.
  void Check(std::vector<v1::Member> neighbours);

  // Reports overdue calls to the Node, makes the checks that are due, and dials anew once a
  // certificate has been revoked or renewed. gRPC's own deadlines would cost a timer at every hop.
  void Expire(double now);
  double NextExpiry() const;

  // Cancels every call, and tells the Node nothing more.
  void Abandon();

 private:
  struct Errand;
  class Flight;
  using Way = Neighbour::Way;

  void Begin(protocol::Node::Call call, bool is_check);
  void Fly(const std::shared_ptr<Errand>& errand, Way way);

  // Tries the relay too, if the errand may and has not.
  void Detour(const std::shared_ptr<Errand>& errand);

  // Ends a call that gRPC has finished. `parsed` is false if its answer made no sense.
  void Land(Flight& flight, bool parsed);
  void Overdue(Flight& flight, double now);

  // One way has not got through. The errand fails if no other is still being tried.
  void Miss(const std::shared_ptr<Errand>& errand, Way way, const absl::Status& status);

  // Tells the Node how its call went, once.
  void Deliver(Errand& errand, const absl::StatusOr<v1::ProbeReply>& answer,
               v1::TokenReceipt receipt = {}, bool relayed = false);
  void Post(const Neighbour& neighbour, std::optional<Way> worked);
  void MakeChecks(double now);

  protocol::Node& node_;
  const Options options_;
  const Clock& clock_;
  grpc::CompletionQueue& queue_;
  std::map<std::string, std::shared_ptr<Neighbour>> neighbours_;
  std::list<Flight> flights_;
  std::vector<v1::Member> checked_;
  double check_at_ = HUGE_VAL;
  uint64_t security_seen_ = 0;
  bool some_direct_worked_ = false;
  bool some_direct_hung_ = false;
  bool abandoned_ = false;
};

}  // namespace walkman::agent
