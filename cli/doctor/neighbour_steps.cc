#include "cli/doctor/neighbour_steps.h"

#include <algorithm>
#include <future>

#include "cli/doctor/route.h"
#include "cli/doctor/tls_steps.h"
#include "cli/doctor/words.h"
#include "network/abilities.h"
#include "network/members.h"
#include "rpc/tunnel.h"
#include "walkman/v1/agent.grpc.pb.h"

namespace walkman::cli::doctor {
namespace {

constexpr size_t kMostGreeted = 64;

using Neighbours = std::vector<const v1::MemberStatus*>;

// Nothing if they cannot be known yet: any graph but the complete one depends on who is in it.
std::optional<Neighbours> NeighboursOf(const std::string& name, const Hub& hub) {
  const v1::NetworkStatus& status = hub.status;
  const auto size = static_cast<uint32_t>(status.agents_size());
  const bool settled = hub.MemberNamed(name) != nullptr && size >= status.expected_agents();
  if (!settled && status.topology() != "complete") return std::nullopt;
  Neighbours neighbours;
  for (const v1::NetworkStatus::Link& link : status.links()) {
    if (link.from() < size && link.to() < size && status.agents(link.from()).name() == name)
      neighbours.push_back(&status.agents(link.to()));
  }
  for (const v1::MemberStatus& member : status.agents()) {
    if (status.links().empty() && member.name() != name) neighbours.push_back(&member);
  }
  return neighbours;
}

struct Greeting {
  std::string route;
  Finding finding;
};

// Thread-safe.
class Greeter {
 public:
  Greeter(const std::string& name, const Identity& identity, const Hub& hub, double seconds,
          bool listens)
      : name_(name), identity_(identity), hub_(hub), seconds_(seconds), listens_(listens) {
    // With no life, the tunnel only makes calls, and leaves the running agent's own in place.
    if (hub.status.relay()) tunnel_ = rpc::Tunnel::Make();
    if (tunnel_.ok()) (*tunnel_)->Attach(hub.channel);
  }

  Greeting Greet(const v1::MemberStatus& member) const {
    const bool listens = !network::IsRelayAddress(member.address());
    const Attempt direct = listens ? TryDirectly(member) : Attempt();
    if (direct.lapsed) return {"down", Failed("down: " + direct.fault, TheirFault(member))};
    if (listens && direct.fault.empty())
      return {"direct", Reached(member, "direct, at " + member.address())};
    std::string tried = listens ? absl::StrCat("at ", member.address(), ", ", direct.fault)
                                : "it takes no inbound connection";
    if (hub_.status.relay() && member.reachable()) {
      const std::string relayed = RelayedFault(member);
      if (relayed.empty()) return {"relayed", Reached(member, "relayed (" + tried + ")")};
      absl::StrAppend(&tried, "; through the relay, ", relayed);
    }
    return {"down", Unreached(member, tried)};
  }

 private:
  absl::Status Probe(const rpc::Address& address, const std::string& peer) const {
    grpc::ClientContext context;
    rpc::SetDeadline(context, seconds_);
    v1::ProbeReply reply;
    return rpc::FromGrpc(
        v1::Agent::Stub(rpc::Dial(address, peer, *identity_.security)).Probe(&context, {}, &reply));
  }

  struct Attempt {
    std::string fault;    // Empty if the neighbour answered.
    bool lapsed = false;  // It showed its own certificate, and that is out of date.
  };

  Attempt TryDirectly(const v1::MemberStatus& member) const {
    const rpc::Security& security = *identity_.security;
    const absl::StatusOr<rpc::Address> address =
        rpc::Address::Parse(member.address(), "its address");
    const absl::Status usable =
        address.ok() ? security.Allow(*address, "its address") : address.status();
    if (!usable.ok()) return {MessageOf(usable)};
    const absl::Status status = Probe(*address, member.name());
    if (status.ok()) return {};
    const std::optional<rpc::Knock> knock =
        rpc::IsTlsRefusal(status) ? Route(*address, {}).ConnectAndKnock(identity_.files, seconds_)
                                  : std::nullopt;
    const std::string cause = knock ? TlsFault(*knock, identity_, member.name()) : "";
    if (cause.empty()) return {rpc::ExplainFailure(status, security)};
    return {cause, !CheckTls(*knock, identity_, member.name()).failed()};
  }

  // Empty if the neighbour answers.
  std::string RelayedFault(const v1::MemberStatus& member) const {
    if (!tunnel_.ok()) return MessageOf(tunnel_.status());
    const absl::StatusOr<std::unique_ptr<rpc::Tunnel::Line>> line = (*tunnel_)->Open(member.name());
    if (!line.ok()) return MessageOf(line.status());
    const absl::Status status = Probe((*line)->address(), member.name());
    if (status.ok()) return "";
    const std::string fault = (*line)->fault();
    return fault.empty() ? rpc::ExplainFailure(status, *identity_.security) : fault;
  }

  Finding Reached(const v1::MemberStatus& member, const std::string& how) const {
    if (!listens_ && !network::Has(network::ProgramIn(member), network::kRelay)) {
      return Failed(
          how + "; but it runs a release that cannot reach this site through the relay",
          absl::StrCat("Ask ", member.name(), " to upgrade, or give this site --listen."));
    }
    if (!member.reachable()) {
      return Warned(how + "; but it is not in touch with the coordinator", TheirFault(member));
    }
    // Only the neighbour can try the way in, and only while this site's agent runs.
    const v1::MemberStatus* own = hub_.MemberNamed(name_);
    const auto back = std::ranges::find(member.links(), name_, &v1::LinkStatus::to);
    if (own == nullptr || !own->reachable() || back == member.links().end() ||
        back->state() != v1::LinkStatus::DOWN) {
      return Passed(how);
    }
    return Warned(absl::StrCat(how, "; but its last call to this site failed: ", back->cause()),
                  network::IsRelayAddress(own->address())
                      ? "If that lasts, run `walkman doctor` at that site."
                      : absl::StrCat("If that lasts, allow inbound TCP from that site to ",
                                     own->address(), ", or correct --advertise."));
  }

  Finding Unreached(const v1::MemberStatus& member, const std::string& tried) const {
    if (member.certificate_days_left() < 0) {
      return Failed(absl::StrCat("down: its certificate expired ",
                                 SpanText(-86'400 * member.certificate_days_left()), " ago"),
                    TheirFault(member));
    }
    if (!member.reachable()) {
      const v1::Refusal* refusal = hub_.RefusalOf(member.name());
      std::string detail =
          absl::StrCat("down: its agent has not called the coordinator ",
                       member.last_contact() < 0 ? "since that started"
                                                 : "for " + SpanText(member.last_contact()));
      if (!network::IsRelayAddress(member.address())) absl::StrAppend(&detail, "; ", tried);
      if (refusal != nullptr)
        absl::StrAppend(&detail, "; the coordinator refused it: ", refusal->cause());
      return Failed(detail, TheirFault(member));
    }
    const std::string ask = absl::StrCat("Have ", member.name(), " run `walkman doctor` too.");
    if (hub_.status.relay() || network::IsRelayAddress(member.address()))
      return Failed("down: " + tried, "Its agent is in touch with the coordinator. " + ask);
    return Failed("down: " + tried,
                  absl::StrCat("Its agent is up, and there is no relay. Both sites' firewalls must "
                               "allow TCP from this machine to ",
                               member.address(), ", which must be its address from here. ", ask));
  }

  static std::string TheirFault(const v1::MemberStatus& member) {
    return absl::StrCat("That fault is at ", member.name(), ", not here. Ask that site to run ",
                        "`walkman doctor`.");
  }

  const std::string& name_;
  const Identity& identity_;
  const Hub& hub_;
  const double seconds_;
  const bool listens_;
  absl::StatusOr<std::unique_ptr<rpc::Tunnel>> tunnel_;
};

}  // namespace

void CheckNeighbours(const std::string& name, bool listens, const Identity& identity,
                     const Hub& hub, double seconds, Transcript& transcript) {
  std::optional<Neighbours> neighbours = NeighboursOf(name, hub);
  if (!neighbours) {
    return transcript.Add(
        "neighbours", Passed(absl::StrCat("not known under the topology ", hub.status.topology(),
                                          " until this site and the rest have registered")));
  }
  if (neighbours->empty()) return transcript.Add("neighbours", Passed("none has registered yet"));
  if (neighbours->size() > kMostGreeted) {
    transcript.Add("neighbours",
                   Passed(absl::StrCat("trying ", kMostGreeted, " of ", neighbours->size())));
    // Those that the coordinator misses are the likeliest to hold a job up.
    std::ranges::stable_sort(*neighbours, {}, &v1::MemberStatus::reachable);
    neighbours->resize(kMostGreeted);
  }
  const Greeter greeter(name, identity, hub, seconds, listens);
  std::vector<std::future<Greeting>> greetings;
  for (const v1::MemberStatus* member : *neighbours)
    greetings.push_back(
        std::async(std::launch::async, [&, member] { return greeter.Greet(*member); }));
  for (size_t k = 0; k < greetings.size(); ++k) {
    const Greeting greeting = greetings[k].get();
    transcript.AddNeighbour((*neighbours)[k]->name(), greeting.route, greeting.finding);
  }
}

}  // namespace walkman::cli::doctor
