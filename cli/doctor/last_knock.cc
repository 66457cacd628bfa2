#include "cli/doctor/last_knock.h"

#include "absl/strings/match.h"
#include "cli/doctor/route.h"
#include "cli/doctor/tls_steps.h"

namespace walkman::cli::doctor {
namespace {

constexpr double kLastKnockSeconds = 2;
constexpr char kSeeDoctor[] = "; `walkman doctor`, with the same flags, gives the remedy";

std::optional<rpc::Knock> KnockOnCoordinator(const AgentFlags& flags, const Identity& identity) {
  return Route(flags.options.coordinator, flags.options.proxy)
      .ConnectAndKnock(identity.files, kLastKnockSeconds);
}

}  // namespace

absl::Status AnnounceLapse(const AgentFlags& flags, const absl::Status& refusal) {
  if (flags.security.insecure()) return refusal;
  const Identity identity = Identity::Read(flags.security);
  if (!identity.OutOfDate() && !absl::EndsWith(refusal.message(), "is revoked")) return refusal;
  KnockOnCoordinator(flags, identity);
  return {refusal.code(), MessageOf(refusal) + kSeeDoctor};
}

absl::Status ExplainDismissal(const AgentFlags& flags, const absl::Status& ending) {
  constexpr std::string_view kFailure = "the TLS handshake failed";
  std::string message = MessageOf(ending);
  const size_t start = message.find(kFailure);
  if (start == std::string::npos) return ending;
  const Identity identity = Identity::Read(flags.security);
  const std::optional<rpc::Knock> knock = KnockOnCoordinator(flags, identity);
  const std::string cause = knock ? TlsFault(*knock, identity, rpc::kCoordinatorName) : "";
  // The cause takes the place of the guesses that follow.
  if (!cause.empty())
    message = absl::StrCat(message.substr(0, start + kFailure.size()), ": ", cause);
  return {ending.code(), message + kSeeDoctor};
}

}  // namespace walkman::cli::doctor
