// The steps that need no network. None of them creates, locks or changes anything.
#pragma once

#include "cli/doctor/identity.h"
#include "cli/flags/agent_flags.h"

namespace walkman::cli::doctor {

// Refuses what an agent would. A faulty certificate folder is left to its own step.
Finding CheckSettings(const AgentFlags& flags, const Identity& identity);

Finding CheckData(const table::Source& source, const model::Policy& policy);
Finding CheckStateFolder(const std::string& folder);
Finding CheckAuditLog(const std::string& path, const std::string& state_folder);

// A port that is taken passes, since the agent may be running. `taken` then says so.
Finding CheckListen(const rpc::Address& listen, bool& taken);

}  // namespace walkman::cli::doctor
