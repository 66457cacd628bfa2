// What a job's fields mean, and whether they make sense together.
#pragma once

#include "base/status.h"
#include "walkman/v1/job.pb.h"
#include "walkman/v1/result.pb.h"

namespace walkman::model {

// Errors name the flag.
absl::Status ValidateJob(const v1::Job& job);

// The ability to prove a certificate or a separation, to whiten, and to survey for doubts. A task
// does those only if every party has it.
inline constexpr char kThorough[] = "thorough checks";

// This program's version and abilities, without those that Extensions add.
v1::Program ThisProgram();

// The column that a model with a target reads it from.
std::string TargetName(const v1::Job& job);

double Tolerance(const v1::Job& job);
int FoldCount(const v1::Job& job);  // Of random folds.

// Whether the job is a plain maximum-likelihood fit, with no penalty or constraint.
bool IsUnpenalized(const v1::Job& job);

bool HasEnded(v1::State state);

}  // namespace walkman::model
