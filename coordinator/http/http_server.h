#pragma once

#include <memory>
#include <string>

#include "coordinator/http/logins.h"
#include "coordinator/http/page_tls.h"
#include "coordinator/server/coordinator_server.h"

namespace walkman::coordinator {

// Serves the page and /metrics, on a thread of its own, from Start until it is destroyed.
//
// It uses libevent, which adds next to nothing to the program's start-up time, shares gRPC's
// OpenSSL and never waits for one client.
class HttpServer {
 public:
  struct Options {
    rpc::Address address;
    std::unique_ptr<PageTls> tls;    // Null for plain HTTP.
    std::unique_ptr<Logins> logins;  // Null to ask for none.
  };

  // PORT or HOST:PORT, in IPv4. Without a host it is loopback.
  static absl::StatusOr<rpc::Address> ParseAddress(const std::string& text);

  // `coordinator` must outlive the server.
  static absl::StatusOr<std::unique_ptr<HttpServer>> Start(Options options,
                                                           CoordinatorServer& coordinator);
  virtual ~HttpServer() = default;

  // With the port that it was given, if it asked for any.
  virtual std::string Url() const = 0;
};

}  // namespace walkman::coordinator
