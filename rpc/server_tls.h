#pragma once

#include <grpcpp/security/server_credentials.h>

#include <functional>
#include <memory>
#include <string>

#include "rpc/caller_check.h"
#include "rpc/certificates.h"

namespace walkman::rpc {

// A server's side of mutual TLS, whose certificate and roots can change while it listens.
class ServerTls {
 public:
  using RefusalHandler = std::function<void(const CallerCheck::Refusal&)>;

  ServerTls(const Credentials& own, RefusalHandler on_refusal);

  const std::shared_ptr<grpc::ServerCredentials>& credentials() const { return credentials_; }

  // New connections are checked against these roots at once, and are shown this certificate within
  // a second.
  absl::Status Present(const Credentials& own);

 private:
  struct Shared;
  class Verifier;

  std::shared_ptr<Shared> shared_;
  bool watched_ = true;  // Whether gRPC can be given another certificate.
  std::shared_ptr<grpc::ServerCredentials> credentials_;
};

}  // namespace walkman::rpc
