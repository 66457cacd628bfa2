#pragma once

#include <memory>
#include <string>

#include "base/log.h"
#include "rpc/security.h"
#include "walkman/v1/coordinator.pb.h"

namespace walkman::coordinator {

// The Coordinator on a real network. It serves from Start until it is destroyed. Thread-safe.
class CoordinatorServer {
 public:
  struct Options {
    rpc::Address listen;
    rpc::Security security;
    int agents = 1;
    v1::Topology topology;
    std::string state_dir;  // Empty for none.
    Logger log = SilentLogger();
    bool relay = true;  // Only under certificates, without which it could read what it carried.
    bool restrict_results = false;
  };

  static absl::StatusOr<std::unique_ptr<CoordinatorServer>> Start(Options options);
  virtual ~CoordinatorServer() = default;

  // The operator's calls, for the process that runs the server. Job 0 is the newest.
  virtual absl::StatusOr<uint64_t> Submit(const v1::Job& job) = 0;
  virtual absl::StatusOr<uint64_t> Cancel(uint64_t job) = 0;
  virtual v1::NetworkStatus Status(const v1::StatusRequest& request) = 0;
  virtual absl::StatusOr<v1::Result> Result(uint64_t job) = 0;

  // Whether the newest job has ended, waiting at most `seconds` for that.
  virtual bool AwaitEnd(double seconds) = 0;

  virtual const rpc::Address& address() const = 0;
};

}  // namespace walkman::coordinator
