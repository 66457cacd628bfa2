// Who can be a member of a network.
#pragma once

#include <string>

#include "base/status.h"
#include "walkman/v1/coordinator.pb.h"

namespace walkman::network {

constexpr int kMaxAgents = 10'000;
constexpr int kMaxNameBytes = 128;

// Refuses names that could not serve in a certificate, an edge file or a log line.
absl::Status ValidateAgentName(const std::string& name);

// For what is stored: a key belongs to one run of an agent.
void ForgetKeys(google::protobuf::RepeatedPtrField<v1::Member>& members);

// What a member that takes no inbound connection has for an address. No HOST:PORT is spelt so.
inline std::string RelayAddress(const std::string& name) { return "relay/" + name; }
inline bool IsRelayAddress(const std::string& address) { return address.starts_with("relay/"); }

}  // namespace walkman::network
