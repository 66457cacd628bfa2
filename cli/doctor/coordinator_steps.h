// What the coordinator's status says of this site. Asking for it registers nothing.
#pragma once

#include <memory>

#include "cli/doctor/finding.h"
#include "rpc/channel.h"
#include "walkman/v1/coordinator.pb.h"

namespace walkman::cli::doctor {

struct Hub {
  // Sets the members.
  Finding Ask(const rpc::Address& address, const std::optional<rpc::Proxy>& proxy,
              const rpc::Security& security, double seconds);

  Finding CheckClock() const;

  // `port_taken`: something has the site's --listen address.
  Finding CheckMembership(const std::string& name, bool port_taken) const;

  // `needed`: the site has no --listen.
  Finding CheckRelay(bool needed) const;

  // Null if there is none.
  const v1::MemberStatus* MemberNamed(const std::string& name) const;
  const v1::Refusal* RefusalOf(const std::string& name) const;

  std::shared_ptr<grpc::Channel> channel;
  v1::NetworkStatus status;  // With its links.
  double asked = 0;          // By this machine's clock, in seconds since 1970.
  double answered = 0;
};

}  // namespace walkman::cli::doctor
