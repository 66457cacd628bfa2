// The answering side of a link.
#pragma once

#include <grpcpp/grpcpp.h>

#include <memory>
#include <optional>
#include <string>

#include "rpc/doorkeeper.h"
#include "rpc/security.h"

namespace walkman::rpc {

// One service on one address, with standard health and reflection beside it.
class Server {
 public:
  // The service must outlive the server. If `queue` is not null it receives a completion queue for
  // asynchronous methods, and nothing is served unless some thread polls.
  // A server with a queue takes tokens, and so probes for bandwidth; see kLinkSettings.
  static absl::StatusOr<std::unique_ptr<Server>> Start(
      const Address& address, const Security& security, grpc::Service& service,
      const std::string& service_name,
      std::unique_ptr<grpc::ServerCompletionQueue>* queue = nullptr);
  ~Server();

  // Cancels calls that have not ended within a moment.
  void Shutdown();

  const Address& address() const { return address_; }  // With the port chosen, if it was 0.

 private:
  class Health;

  Server() = default;

  Address address_;
  std::unique_ptr<Health> health_;
  std::unique_ptr<grpc::Server> server_;
  std::optional<Doorkeeper> doorkeeper_;
};

// Refuses a caller whose certificate is revoked, as PERMISSION_DENIED, and one that may be. Every
// method asks this first.
grpc::Status Admit(const grpc::ServerContext& context, const Security& security);

// The name in the caller's certificate; none on a plaintext link.
std::optional<std::string> PeerName(const grpc::ServerContext& context, const Security& security);

// The caller's IP address; empty on a Unix socket.
std::string PeerHost(const grpc::ServerContext& context);

grpc::Status ToGrpc(const absl::Status& status);

}  // namespace walkman::rpc
