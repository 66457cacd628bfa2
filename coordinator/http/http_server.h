#pragma once

#include <memory>
#include <string>

#include "coordinator/http/routes.h"

struct mg_connection;
struct mg_context;

namespace walkman::coordinator {

// Serves the page and /metrics in plain HTTP, from Start until it is destroyed.
//
// It uses CivetWeb, which adds next to nothing to the program's start-up time.
class HttpServer {
 public:
  // PORT or HOST:PORT, in IPv4. Without a host it is loopback.
  static absl::StatusOr<rpc::Address> ParseAddress(const std::string& text);

  // `coordinator` must outlive the server.
  static absl::StatusOr<std::unique_ptr<HttpServer>> Start(const rpc::Address& address,
                                                           CoordinatorServer& coordinator);
  ~HttpServer();

  const rpc::Address& address() const { return address_; }

 private:
  HttpServer(rpc::Address address, CoordinatorServer& coordinator)
      : address_(std::move(address)), loopback_(address_.IsLocal()), coordinator_(coordinator) {}

  // CivetWeb's callback. Answers one request, and returns its HTTP status.
  static int Handle(mg_connection* connection);

  rpc::Address address_;
  const bool loopback_;
  CoordinatorServer& coordinator_;
  mg_context* context_ = nullptr;
};

}  // namespace walkman::coordinator
