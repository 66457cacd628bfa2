// Who can be a member of a network.
#pragma once

#include <string>

#include "base/status.h"

namespace walkman::network {

constexpr int kMaxAgents = 10'000;
constexpr int kMaxNameBytes = 128;

// Refuses names that could not serve in a certificate, an edge file or a log line.
absl::Status ValidateAgentName(const std::string& name);

}  // namespace walkman::network
