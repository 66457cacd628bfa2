#include "agent/server/agent_server.h"
#include "base/text.h"
#include "network/members.h"
#include "rpc/channel.h"

namespace walkman::agent {
namespace {

absl::Status CheckListening(const AgentServer::Options& options, const rpc::Address& listen) {
  WALKMAN_RETURN_IF_ERROR(options.security.Allow(listen, "--listen"));
  if (const std::string own = options.advertise.value_or(listen).Text(); ValidUtf8(own) != own) {
    return BadInput(options.advertise ? "--advertise " : "--listen ", Printable(own),
                    ": the address that neighbours are given must be UTF-8");
  }
  if (options.advertise) {
    if (options.advertise->IsWildcard() ||
        (options.advertise->path.empty() && options.advertise->port == 0)) {
      return BadInput("--advertise must be an address that neighbours can dial, with its port");
    }
    return options.security.Allow(*options.advertise, "--advertise");
  }
  // Otherwise the coordinator fills in the address it sees the agent call from.
  if (listen.IsWildcard() && (options.coordinator.IsLocal() || options.proxy)) {
    return BadInput("--listen ", listen.Text(),
                    " does not say how other machines reach this one; give --advertise HOST:PORT");
  }
  return absl::OkStatus();
}

}  // namespace

absl::Status AgentServer::Check(const Options& options) {
  WALKMAN_RETURN_IF_ERROR(network::ValidateAgentName(options.site.name));
  WALKMAN_RETURN_IF_ERROR(options.security.RequireName(options.site.name));
  if (options.security.certified() && options.security.Own()->role == rpc::Role::kAnalyst)
    return BadInput("--certs holds an analyst's certificate, which cannot be a site's");
  if (options.listen) {
    WALKMAN_RETURN_IF_ERROR(CheckListening(options, *options.listen));
  } else if (!options.security.certified()) {
    return BadInput(
        "--listen is required without --certs: the coordinator relays only what it cannot read");
  } else if (options.advertise) {
    return BadInput("--advertise needs --listen; give neither to be reached through the relay");
  }
  WALKMAN_RETURN_IF_ERROR(options.security.Allow(options.coordinator, "--coordinator"));
  return rpc::CheckProxy(options.proxy, options.coordinator, options.security);
}

}  // namespace walkman::agent
