#include "cli/doctor/coordinator_steps.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/match.h"
#include "base/clock.h"
#include "cli/doctor/identity.h"
#include "cli/doctor/words.h"
#include "network/members.h"
#include "rpc/authority.h"
#include "walkman/v1/coordinator.grpc.pb.h"

namespace walkman::cli::doctor {
namespace {

constexpr double kNotableSkewSeconds = 60;

std::string RefusalText(const v1::Refusal& refusal) {
  return absl::StrCat("the coordinator refused this name ", SpanText(refusal.seconds_ago()), " ago",
                      refusal.host().empty() ? "" : ", from ", refusal.host(), ": ",
                      refusal.cause());
}

}  // namespace

Finding Hub::Ask(const rpc::Address& address, const std::optional<rpc::Proxy>& proxy,
                 const rpc::Security& security, double seconds) {
  channel = rpc::Dial(address, rpc::kCoordinatorName, security, {proxy});
  v1::StatusRequest request;
  request.set_with_links(true);
  grpc::ClientContext context;
  rpc::SetDeadline(context, seconds);
  asked = Clock().Wall();
  const absl::Status call =
      rpc::FromGrpc(v1::Coordinator::Stub(channel).GetStatus(&context, request, &status));
  answered = Clock().Wall();
  if (call.ok()) {
    return Passed(absl::StrCat("walkman ", status.version().empty() ? "0.1.0" : status.version(),
                               ", with ", status.agents_size(), " of ",
                               CountText(status.expected_agents(), "site")));
  }
  const std::string why = rpc::ExplainFailure(call, security, proxy);
  if (absl::IsPermissionDenied(call) && absl::StrContains(why, "revoked"))
    return Failed("it has revoked this site's certificate", kRevokedRemedy);
  return Failed("it gave no status: " + why,
                "Check the host and the port in --coordinator. If they are right, ask the operator "
                "what the coordinator logs.");
}

Finding Hub::CheckClock() const {
  if (status.time() == 0) return Passed("not compared, as this coordinator does not tell its time");
  // It read its clock at some moment during the call.
  const double ahead = std::clamp(status.time(), asked, std::max(asked, answered)) - status.time();
  if (std::abs(ahead) < kNotableSkewSeconds) return Passed("within a minute of the coordinator's");
  // Certificates are dated back by that much, so a new one is refused beyond it.
  return (std::abs(ahead) < rpc::kClockSkewSeconds ? Warned : Failed)(
      absl::StrCat("this machine's is ", SpanText(std::abs(ahead)),
                   ahead > 0 ? " ahead of" : " behind", " the coordinator's"),
      absl::StrCat("It reads ", DateText(answered), ". If that is wrong, set it, as with NTP; ",
                   "otherwise tell the operator. Certificates are judged by these clocks."));
}

Finding Hub::CheckMembership(const std::string& name, bool port_taken) const {
  if (std::ranges::find(status.removed(), name) != status.removed().end()) {
    return Failed("the operator removed this site, and its agent will stop when it next calls",
                  "Ask the operator whether it should come back. If so, start the agent, and once "
                  "it has stopped, start it again: it then joins as a new site.");
  }
  const v1::MemberStatus* member = MemberNamed(name);
  const bool up = member != nullptr && member->reachable();
  const std::string standing = member == nullptr ? "not registered yet; the agent does that"
                               : up ? "registered at " + member->address() + ", and its agent is up"
                                    : "registered, but its agent is not in touch";
  for (const v1::Refusal& refusal : status.refusals()) {
    if (refusal.count() == 0 && refusal.name() == name)
      return Failed("the coordinator will refuse this site: " + refusal.cause(),
                    "Ask the operator to admit it.");
  }
  if (const v1::Refusal* refusal = RefusalOf(name)) {
    if (up) {
      return Warned(absl::StrCat(standing, "; ", RefusalText(*refusal)),
                    "Unless that was a run of `walkman doctor` with other files, look for a second "
                    "agent with this name.");
    }
    // A refusal stays listed until the agent joins, and the certificate has just been accepted.
    // One with no host was made in the handshake.
    if (refusal->host().empty() || absl::StrContains(refusal->cause(), "certificate")) {
      return Warned(
          RefusalText(*refusal),
          "It accepts the certificate that is in --certs now. Start the agent with that.");
    }
    return Failed(
        RefusalText(*refusal),
        "Mend that, or ask the operator to, and start the agent. The refusal stays listed "
        "until the agent has joined.");
  }
  if (port_taken && !up) {
    return Warned(standing + "; yet its --listen address is taken",
                  "If the agent is running, read its log. Otherwise another program has that "
                  "address, and the agent needs another.");
  }
  if (up && member->relayed() && !network::IsRelayAddress(member->address())) {
    return Warned(
        standing + "; but its neighbours reach it only through the relay",
        "Allow inbound TCP to that address, or correct --advertise; or leave --listen out.");
  }
  if (up && !member->warning().empty())
    return Warned(absl::StrCat(standing, ", but warns: ", member->warning()),
                  "Read the agent's log.");
  return Passed(standing);
}

Finding Hub::CheckRelay(bool needed) const {
  if (status.relay()) return Passed("the coordinator relays links that cannot be direct");
  if (!needed) return Passed("none, so every link must be direct");
  const bool old = status.time() == 0;  // The relay came in the same release as that field.
  return Failed(
      absl::StrCat("this site has no --listen, and the coordinator ",
                   old ? "is of a release with no relay" : "does not relay"),
      absl::StrCat("Ask the operator to ", old ? "upgrade it" : "run it without --no-relay",
                   ". Or give --listen, and open that port to the other sites."));
}

const v1::MemberStatus* Hub::MemberNamed(const std::string& name) const {
  const auto found = std::ranges::find(status.agents(), name, &v1::MemberStatus::name);
  return found == status.agents().end() ? nullptr : &*found;
}

const v1::Refusal* Hub::RefusalOf(const std::string& name) const {
  const auto found = std::ranges::find(status.refusals(), name, &v1::Refusal::name);
  return found == status.refusals().end() ? nullptr : &*found;
}

}  // namespace walkman::cli::doctor
