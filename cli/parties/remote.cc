#include "cli/parties/remote.h"

#include <chrono>
#include <cmath>
#include <thread>

#include "base/clock.h"
#include "cli/output/console.h"
#include "cli/output/status_text.h"
#include "grpc/health/v1/health.grpc.pb.h"
#include "network/abilities.h"
#include "rpc/channel.h"
#include "walkman/v1/agent.grpc.pb.h"

namespace walkman::cli {
namespace {

// Covers the 5 s that a resolver waits for a silent server, and then the handshakes.
constexpr double kGreetingSeconds = 8;
constexpr double kQuickSeconds = 2;
constexpr double kCallSeconds = 300;
constexpr auto kRedialGap = std::chrono::milliseconds(100);

}  // namespace

void Remote::Declare(Flags& flags, bool or_agent) {
  const size_t first = flags.all().size();
  flags.SettingsGroup("Connection");
  AddAddressFlag(flags, "--coordinator", "HOST:PORT or unix:PATH", coordinator_).required =
      !or_agent;
  if (or_agent) {
    AddAddressFlag(flags, "--agent", "Ask this agent instead", agent_).instead_of = "--coordinator";
  }
  AddProxyFlag(flags, proxy_);
  security_flags_.Declare(flags);
  flags.Number("--connect-timeout", "SECONDS",
               absl::StrCat("How long to wait for it to come up. Default: ", patience_), patience_,
               0, 1e9);
  flags.Group("");
  flags.Record(given_, first);
}

std::vector<std::string> Remote::SubmitWords() const {
  std::vector<std::string> words = {"walkman", "submit", "--wait"};
  words.insert(words.end(), given_.begin(), given_.end());
  if (const auto agent = std::ranges::find(words, "--agent"); agent != words.end()) {
    agent[0] = "--coordinator";
    agent[1] = "ADDRESS";
  }
  // These words go into reports, which must not hold a password.
  for (size_t k = 1; k < words.size(); ++k) {
    if (proxy_ && words[k - 1] == "--proxy") words[k] = proxy_->Text();
  }
  return words;
}

std::string Remote::Whom() const {
  return agent_ ? "the agent at " + agent_->Text() : "the coordinator at " + coordinator_->Text();
}

absl::Status Remote::NotWalkman() const {
  return agent_ ? BadInput(agent_->Text(), " is not a Walkman agent")
                : BadInput(coordinator_->Text(), " is not a Walkman coordinator");
}

absl::Status Remote::Connect(double patience) {
  if (!agent_ && !coordinator_) return BadInput("--coordinator or --agent is required; see --help");
  const rpc::Address& address = agent_ ? *agent_ : *coordinator_;
  const bool first = !security_.certified();
  WALKMAN_ASSIGN_OR_RETURN(security_, security_flags_.Load());
  if (const std::string warning = security_.Warning(Clock().Wall()); first && !warning.empty())
    Note("warning about --certs: " + warning);
  WALKMAN_RETURN_IF_ERROR(security_.Allow(address, agent_ ? "--agent" : "--coordinator"));
  WALKMAN_RETURN_IF_ERROR(rpc::CheckProxy(proxy_, address, security_));
  grpc::health::v1::HealthCheckRequest greeting;
  greeting.set_service(agent_ ? v1::Agent::service_full_name()
                              : v1::Coordinator::service_full_name());
  const Clock clock;
  const double give_up = clock.Steady() + patience;
  const auto dial = [&] {
    return rpc::Dial(address, agent_ ? "" : rpc::kCoordinatorName, security_, {proxy_});
  };
  // A greeting costs a round trip, so it is made only to learn why there is no connection.
  channel_ = dial();
  if (rpc::Connects(*channel_, kQuickSeconds)) return absl::OkStatus();
  for (int attempt = 0;; ++attempt) {
    if (attempt > 0 && !rpc::IsConnecting(*channel_)) channel_ = dial();
    grpc::ClientContext context;
    rpc::SetDeadline(context, kGreetingSeconds);
    grpc::health::v1::HealthCheckResponse reply;
    const absl::Status status =
        rpc::FromGrpc(grpc::health::v1::Health::Stub(channel_).Check(&context, greeting, &reply));
    if (status.ok()) return absl::OkStatus();
    if (absl::IsNotFound(status) || absl::IsUnimplemented(status)) return NotWalkman();
    const std::string why = rpc::ExplainFailure(status, security_, proxy_);
    if (clock.Steady() >= give_up || rpc::IsProxyRefusal(status) ||
        (rpc::IsTlsRefusal(status) && std::isfinite(patience))) {
      return absl::UnavailableError(absl::StrCat("cannot reach ", Whom(), ": ", why));
    }
    if (attempt == 2) Note(absl::StrCat("waiting for ", Whom(), " (", why, ")"));
    std::this_thread::sleep_for(kRedialGap);
  }
}

absl::Status Remote::Call(const Rpc& rpc) {
  if (channel_ == nullptr) WALKMAN_RETURN_IF_ERROR(Connect(patience_));
  grpc::ClientContext context;
  rpc::SetDeadline(context, kCallSeconds);
  absl::Status status = rpc::FromGrpc(rpc(channel_, context));
  if (absl::IsUnimplemented(status)) return NotWalkman();
  if (!absl::IsUnavailable(status) && !absl::IsDeadlineExceeded(status)) return status;
  return {status.code(),
          absl::StrCat("lost ", Whom(), ": ", rpc::ExplainFailure(status, security_, proxy_))};
}

absl::Status Remote::Follow(const Rpc& rpc) {
  if (channel_ == nullptr) WALKMAN_RETURN_IF_ERROR(Connect(patience_));
  while (true) {
    // The deadline ends a call whose other end vanished without a word.
    absl::Status status = Call(rpc);
    if (!absl::IsUnavailable(status) && !absl::IsDeadlineExceeded(status) &&
        !absl::IsCancelled(status)) {
      return status;
    }
    std::this_thread::sleep_for(kRedialGap);
    WALKMAN_RETURN_IF_ERROR(Connect(HUGE_VAL));
  }
}

absl::Status Remote::Watch(const std::function<bool(const v1::NetworkStatus&)>& on_status,
                           const v1::StatusRequest& request) {
  return Follow([&](const Channel& channel, grpc::ClientContext& context) {
    const auto stream = v1::Coordinator::Stub(channel).Watch(&context, request);
    bool wanted = true;
    for (v1::NetworkStatus status; wanted && stream->Read(&status);) wanted = on_status(status);
    if (!wanted) context.TryCancel();
    const grpc::Status ending = stream->Finish();
    return wanted ? ending : grpc::Status::OK;
  });
}

absl::StatusOr<v1::Result> Remote::FetchResult(uint64_t job, bool wait) {
  v1::ResultRequest request;
  request.set_job(job);
  v1::Result result;
  if (wait && !is_agent()) {
    v1::StatusRequest brief;
    brief.set_without_agents(true);
    brief.set_with_result(true);
    ProgressView view;
    bool seen = false;
    bool lost = false;
    const auto follow = [&](const v1::NetworkStatus& status) {
      if (request.job() == 0) request.set_job(status.job());
      lost = seen && status.job() < request.job();
      seen = status.job() == request.job();
      // A status that hides its job will never have the result, and GetResult says why.
      request.set_wait(seen && status.model().empty());
      if (request.wait()) return false;
      if (seen) view.Show(status);
      if (seen && status.has_result()) result = status.result();
      return seen && !status.has_result();
    };
    WALKMAN_RETURN_IF_ERROR(Watch(follow, brief));
    if (result.job() != 0) return result;
    if (lost) {
      return absl::DataLossError(absl::StrCat(Whom(), " has lost job ", request.job(),
                                              "; with --state-dir it keeps jobs across restarts"));
    }
  }
  WALKMAN_RETURN_IF_ERROR(Call([&](const Channel& channel, grpc::ClientContext& context) {
    return is_agent() ? v1::Agent::Stub(channel).GetResult(&context, {}, &result)
                      : v1::Coordinator::Stub(channel).GetResult(&context, request, &result);
  }));
  // A later coordinator says this itself.
  if (!is_agent() && result.version().empty() && result.hops() > 0) {
    result.add_notes(network::FallbackNote("the coordinator", network::FirstRelease().version()));
  }
  return result;
}

absl::StatusOr<v1::SubmitReply> Remote::Submit(const v1::Job& job) {
  v1::SubmitRequest request;
  *request.mutable_job() = network::Sealed(job);
  v1::SubmitReply reply;
  const absl::Status taken = Call([&](const Channel& channel, grpc::ClientContext& context) {
    return v1::Coordinator::Stub(channel).Submit(&context, request, &reply);
  });
  if (absl::IsInvalidArgument(taken) && !network::FirstReleaseKnows(job)) {
    // An earlier release refuses the sealed job, but cannot say why.
    WALKMAN_ASSIGN_OR_RETURN(const v1::NetworkStatus status, FetchStatus());
    WALKMAN_RETURN_IF_ERROR(network::RequireAbilities(job, network::ProgramIn(status), Whom()));
  }
  WALKMAN_RETURN_IF_ERROR(taken);
  return reply;
}

absl::StatusOr<v1::NetworkStatus> Remote::FetchStatus() {
  v1::NetworkStatus status;
  WALKMAN_RETURN_IF_ERROR(Call([&](const Channel& channel, grpc::ClientContext& context) {
    return v1::Coordinator::Stub(channel).GetStatus(&context, {}, &status);
  }));
  return status;
}

}  // namespace walkman::cli
