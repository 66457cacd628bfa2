// What both ends of a link set in gRPC.
#pragma once

#include <grpc/grpc.h>

#include <utility>

namespace walkman::rpc {

constexpr int kMaxMessageBytes = 512 << 20;

// Bandwidth probes cost a round trip's packets, at first ten times a second. But only they open a
// connection's window beyond 64 kB, or 1 MiB while a message is arriving; with them it starts at
// 4 MiB. So an agent's server, which takes the tokens, probes, and nothing else does.
constexpr std::pair<const char*, int> kLinkSettings[] = {
    {GRPC_ARG_HTTP2_STREAM_LOOKAHEAD_BYTES, 16 << 20},
    {GRPC_ARG_ENABLE_CHANNELZ, 0},
};

// Starts gRPC, once and for good: the process must not fork afterwards. gRPC's own log is off
// unless GRPC_VERBOSITY is set.
void PrepareRuntime();

gpr_timespec DeadlineIn(double seconds);

}  // namespace walkman::rpc
