#pragma once

#include <memory>
#include <optional>
#include <string>

#include "base/log.h"
#include "model/site.h"
#include "rpc/proxy.h"
#include "rpc/security.h"

namespace walkman::agent {

// One site on a real network: a Node with its gRPC service, its neighbours and its state folder.
class AgentServer {
 public:
  struct Options {
    model::SiteOptions site;
    std::optional<rpc::Address> listen;     // Without one, it is reached through the relay.
    std::optional<rpc::Address> advertise;  // Default: `listen`.
    rpc::Address coordinator;
    rpc::Security security;
    std::string state_dir;  // Empty for none.
    Logger log = SilentLogger();
    std::string audit_log = {};            // Empty for none.
    bool makes_key = true;                 // False saves a moment, where no job will be private.
    std::optional<rpc::Proxy> proxy = {};  // For the way to the coordinator.
  };

  // Refuses a name, a certificate or addresses that cannot work. Open does this too.
  static absl::Status Check(const Options& options);

  // Opens the state folder and the port. Nothing is answered until Run.
  static absl::StatusOr<std::unique_ptr<AgentServer>> Open(Options options);
  virtual ~AgentServer() = default;

  // Serves job after job on the calling thread. Returns OK once stopped or removed, or the reason
  // why the coordinator refuses this agent, as InvalidArgument. Call it once.
  virtual absl::Status Run() = 0;

  // Makes Run hand on any token it holds, save its state and return. Thread-safe.
  virtual void Stop() = 0;

  virtual const rpc::Address& address() const = 0;  // As listened on, if it listens.
};

}  // namespace walkman::agent
