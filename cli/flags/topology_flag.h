#pragma once

#include <string>

#include "cli/flags/flags.h"

namespace walkman::cli {

// network::ReadTopology takes the value.
inline void AddTopologyFlag(Flags& flags, std::string& topology) {
  topology = "complete";
  flags.Text("--topology", "T",
             "complete (default), ring, star, grid, geometric, random:P, regular:D or an edge file",
             topology);
}

}  // namespace walkman::cli
