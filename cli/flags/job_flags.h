#pragma once

#include "cli/flags/flags.h"
#include "walkman/v1/job.pb.h"

namespace walkman::cli {

// A flag for every field of the job, and --job-file. The caller still validates the job as a whole.
void AddJobFlags(Flags& flags, v1::Job& job);

}  // namespace walkman::cli
