// What both the relay and its parties keep to; see relay.proto.
#pragma once

#include <cstddef>

namespace walkman::network {

// The most that may be sent on a circuit and not yet credited. A direct connection's window starts
// as large.
constexpr size_t kCircuitWindowBytes = 4 << 20;

// A message takes no more frames once it is this large, so that circuits take turns.
constexpr size_t kRelayBatchBytes = 256 << 10;

constexpr size_t kMostCircuits = 8192;  // Of one party, opened by it or to it.

}  // namespace walkman::network
