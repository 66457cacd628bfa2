// Gives each flag its value: from the command line, else the environment, else a file.
//
// A file has a flag on each line, as `target = price` or `--target price`; a switch may stand
// alone. A # starts a remark. `version = 1` names the format, and is the default.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "cli/flags/flags.h"

namespace walkman::cli {

// Adds --job-file and --config, where some flag may be given in such a file.
void AddFileFlags(Flags& flags);

// Errors name the flag, and the variable or the file and line it came from.
absl::Status ApplySettings(const Flags& flags,
                           const std::map<std::string, std::vector<std::string>>& typed);

}  // namespace walkman::cli
