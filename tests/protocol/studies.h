// The fault simulation's jobs whose answer has no independent solver here. R holds such answers in
// tests/reference, so a storm need only leave them as they are without one.
#pragma once

#include "support/dataset.h"
#include "walkman/v1/result.pb.h"

namespace walkman::testing {

// Replaces the job, but for its pace and its forks, and makes the rows suit it.
void MakeStudy(uint64_t seed, Dataset& data, v1::Job& job);

// What differs from the job's result in one process on the `used` rows; empty if nothing does.
std::string CompareWithCalmRun(v1::Job job, const v1::Result& result, Dataset used);

}  // namespace walkman::testing
