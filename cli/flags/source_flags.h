#pragma once

#include "cli/flags/flags.h"
#include "table/read.h"

namespace walkman::cli {

// The flags that say how to read a file, in the current group. They leave the path alone.
void AddSourceFlags(Flags& flags, table::Source& source);

}  // namespace walkman::cli
