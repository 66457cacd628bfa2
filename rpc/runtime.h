// What both ends of a link set in gRPC.
#pragma once

#include <grpc/grpc.h>

#include <utility>

namespace walkman::rpc {

constexpr int kMaxMessageBytes = 512 << 20;

// Only bandwidth probing opens a connection's window beyond 64 kB, and 1 MiB while a message is
// arriving. A server probes at most once a minute, and starts at 4 MiB. A caller would probe every
// second, and the answers that it waits for are small.
constexpr std::pair<const char*, int> kListenerSettings[] = {
    {GRPC_ARG_HTTP2_BDP_PROBE, 1},
    {GRPC_ARG_HTTP2_STREAM_LOOKAHEAD_BYTES, 16 << 20},
    {GRPC_ARG_ENABLE_CHANNELZ, 0},
};
constexpr std::pair<const char*, int> kCallerSettings[] = {
    {GRPC_ARG_HTTP2_BDP_PROBE, 0},
    {GRPC_ARG_HTTP2_STREAM_LOOKAHEAD_BYTES, 16 << 20},
    {GRPC_ARG_ENABLE_CHANNELZ, 0},
};

// Starts gRPC, once and for good: the process must not fork afterwards. gRPC's own log is off
// unless GRPC_VERBOSITY is set.
void PrepareRuntime();

gpr_timespec DeadlineIn(double seconds);

}  // namespace walkman::rpc
