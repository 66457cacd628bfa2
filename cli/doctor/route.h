#pragma once

#include <optional>
#include <vector>

#include "cli/doctor/finding.h"
#include "rpc/knock.h"
#include "rpc/proxy.h"

namespace walkman::cli::doctor {

// The way to a server, one step at a time. Each step needs those before it to have passed, and
// takes at most `seconds`. The findings are worded for the coordinator.
class Route {
 public:
  Route(rpc::Address server, std::optional<rpc::Proxy> proxy)
      : server_(std::move(server)), proxy_(std::move(proxy)) {}

  // These two are of the proxy, if there is one: it resolves the server's name itself.
  Finding Resolve(double seconds);
  Finding Connect(double seconds);

  Finding AskProxy(double seconds);

  // Closes the connection afterwards.
  rpc::Knock Knock(const rpc::Credentials& own, double seconds);

  // Every step, within `seconds` in all. Nothing if there is no connection to knock on.
  std::optional<rpc::Knock> ConnectAndKnock(const rpc::Credentials& own, double seconds);

 private:
  const rpc::Address& first_hop() const { return proxy_ ? proxy_->address : server_; }

  Finding Unreached(int fault, double seconds) const;
  Finding RefusedByProxy(int code, const std::string& head) const;

  const rpc::Address server_;
  const std::optional<rpc::Proxy> proxy_;
  std::vector<rpc::Address> resolved_;
  rpc::PlainSocket socket_;
};

}  // namespace walkman::cli::doctor
