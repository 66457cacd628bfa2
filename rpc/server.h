// The answering side of a link.
#pragma once

#include <grpcpp/grpcpp.h>

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "base/log.h"
#include "rpc/caller_check.h"
#include "rpc/doorkeeper.h"
#include "rpc/security.h"

namespace walkman::rpc {

// Services, with standard health and reflection beside them.
class Server {
 public:
  struct Options {
    std::optional<Address> listen;
    std::optional<Address> inner;  // Where a Tunnel brings relayed connections.
    Security security;
    std::vector<grpc::Service*> services;  // They must outlive the server.
    std::string name;                      // Of the service whose health it reports.
    // If not null, it receives a completion queue for asynchronous methods, which some thread must
    // poll. Such a server takes or relays tokens, and so probes for bandwidth; see kLinkSettings.
    std::unique_ptr<grpc::ServerCompletionQueue>* queue = nullptr;
    // Hears of each certificate that a handshake refuses. It runs on any thread that polls gRPC, so
    // it must be brief. A caller that shows no certificate, or first refuses the server's, is not
    // heard of.
    std::function<void(const CallerCheck::Refusal&)> on_refusal = nullptr;
    Logger log = nullptr;  // Hears of each renewal of the certificate, taken up or not.
  };

  static absl::StatusOr<std::unique_ptr<Server>> Start(const Options& options);
  ~Server();

  // Cancels calls that have not ended within a moment.
  void Shutdown();

  const Address& address() const { return address_; }  // With the port chosen, if it was 0.

 private:
  class Health;

  Server();

  Address address_;
  std::unique_ptr<Health> health_;
  std::unique_ptr<ServerTls> tls_;  // Null in plaintext.
  std::unique_ptr<grpc::Server> server_;
  std::optional<Doorkeeper> doorkeeper_;
};

// Refuses a caller whose certificate is revoked, as PERMISSION_DENIED, and one that may be. Every
// method asks this first.
grpc::Status Admit(const grpc::ServerContext& context, const Security& security);

// What the caller's certificate says.
struct Caller {
  std::string name;
  Role role = Role::kNone;
  double expires = 0;  // The earliest of the chain that it shows, in seconds since 1970.
};

// None on a plaintext link.
std::optional<Caller> CallerOf(const grpc::ServerContext& context, const Security& security);

// The caller's IP address; empty on a Unix socket.
std::string PeerHost(const grpc::ServerContext& context);

grpc::Status ToGrpc(const absl::Status& status);

}  // namespace walkman::rpc
