#pragma once

#include <grpcpp/grpcpp.h>

#include <functional>
#include <memory>

#include "cli/flags/link_flags.h"
#include "walkman/v1/coordinator.grpc.pb.h"

namespace walkman::cli {

// The process that a command talks to, and the flags that say how to reach it.
class Remote {
 public:
  using Channel = std::shared_ptr<grpc::Channel>;
  using Rpc = std::function<grpc::Status(const Channel& channel, grpc::ClientContext& context)>;

  // `patience` is the default of --connect-timeout.
  explicit Remote(double patience) : patience_(patience) {}

  // With `or_agent`, --agent may stand in for --coordinator.
  void Declare(Flags& flags, bool or_agent = false);

  bool is_agent() const { return agent_.has_value(); }

  // The command that would submit a job there and wait for it, but for the job's flags.
  std::vector<std::string> SubmitWords() const;

  // Waits for the process to come up, and makes the call once.
  absl::Status Call(const Rpc& rpc);

  // For a call that changes nothing and may last: makes it again whenever the process goes away.
  absl::Status Follow(const Rpc& rpc);

  // Follows the newest job until it ends, or until `on_status` returns false.
  absl::Status Watch(const std::function<bool(const v1::NetworkStatus&)>& on_status,
                     const v1::StatusRequest& request = {});

  // With `wait`, shows progress until the job ends. Job 0 is the newest.
  absl::StatusOr<v1::Result> FetchResult(uint64_t job, bool wait);

  // Of the coordinator. Submit refuses a job that it is too old for, naming it.
  absl::StatusOr<v1::NetworkStatus> FetchStatus();
  absl::StatusOr<v1::SubmitReply> Submit(const v1::Job& job);

 private:
  // Dials until the process is there, or for `patience` seconds.
  absl::Status Connect(double patience);
  absl::Status NotWalkman() const;
  std::string Whom() const;  // "the coordinator at ADDR"

  double patience_;
  std::optional<rpc::Address> coordinator_;
  std::optional<rpc::Address> agent_;
  std::optional<rpc::Proxy> proxy_;
  SecurityFlags security_flags_;
  rpc::Security security_;
  Channel channel_;
  std::vector<std::string> given_;  // Its flags, as words.
};

}  // namespace walkman::cli
