// What an agent does when a certificate is about to make it exit. Each takes two seconds at most,
// and returns the error to exit with.
#pragma once

#include "cli/flags/agent_flags.h"

namespace walkman::cli::doctor {

// For a certificate folder that was refused. A certificate that is out of date or revoked is shown
// to the coordinator once, so that the operator can see why the site is missing.
absl::Status AnnounceLapse(const AgentFlags& flags, const absl::Status& refusal);

// If `ending` is that of a failed handshake, finds the cause that gRPC hides.
absl::Status ExplainDismissal(const AgentFlags& flags, const absl::Status& ending);

}  // namespace walkman::cli::doctor
