#pragma once

#include <array>
#include <memory>
#include <optional>
#include <string>

#include "rpc/channel.h"
#include "rpc/patience.h"
#include "rpc/tunnel.h"
#include "walkman/v1/agent.grpc.pb.h"

namespace walkman::agent {

// An agent's connections to one neighbour, and the choice between the two ways there. Calls go
// direct until that fails. They then take the relay, while the direct way is tried again, ever less
// often, with no call waiting on it. Not thread-safe.
class Neighbour {
 public:
  enum Way { kDirect, kRelayed };

  struct Link {
    Way way;
    std::unique_ptr<rpc::Tunnel::Line> line;  // If relayed.
    std::shared_ptr<grpc::Channel> channel;
    v1::Agent::Stub stub{channel};

    bool ready() const { return channel->GetState(false) == GRPC_CHANNEL_READY; }
  };

  // Tokens have one and probes another, so that a probe never queues behind a large token.
  struct Route {
    rpc::Patience patience;
    std::array<std::shared_ptr<Link>, 2> links = {};  // By way; null until dialled.
    std::array<bool, 2> has_straggler =
        {};  // Only one late call goes on, so tokens do not pile up.
  };

  static constexpr double kLongestCallSeconds = 30;

  // `tunnel` may be null. It and `security` must outlive this.
  Neighbour(std::string name, std::string address, const rpc::Security& security,
            rpc::Tunnel* tunnel);

  Route& route(bool for_probes) { return for_probes ? probes_ : tokens_; }

  Way Choose(Route& route, bool may_relay, double now);

  // Dials if the route has no such link.
  absl::StatusOr<std::shared_ptr<Link>> LinkOf(Route& route, Way way);

  void Reached(Way way);
  void Missed(Way way, const std::string& cause);

  // Why no way works; and how the link stands, given the last call that ended.
  std::string Fault() const;
  v1::LinkStatus Status(std::optional<Way> worked) const;

  const std::string& name() const { return name_; }
  const std::string& address() const { return address_; }

 private:
  const std::string name_;
  const std::string address_;
  const rpc::Security& security_;
  rpc::Tunnel* const tunnel_;
  Route tokens_;
  Route probes_;
  std::array<std::string, 2> faults_;  // By way; empty if it worked when last tried.
  bool detour_ = false;
  double retry_at_ = 0;
  double retry_gap_ = 0;
};

}  // namespace walkman::agent
