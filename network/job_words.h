#pragma once

#include <string>
#include <vector>

#include "walkman/v1/job.pb.h"

namespace walkman::network {

// The command-line words that give this job.
std::vector<std::string> WordsOf(const v1::Job& job);

}  // namespace walkman::network
