#pragma once

#include "agent/server/agent_server.h"
#include "cli/flags/link_flags.h"
#include "table/read.h"

namespace walkman::cli {

// What `walkman agent` takes, and so also `walkman doctor`.
struct AgentFlags {
  void Declare(Flags& flags);

  agent::AgentServer::Options options;  // But for the security, the loader and the logs.
  table::Source source;
  SecurityFlags security;
  int64_t threads = 0;  // 0 for every core.
};

}  // namespace walkman::cli
