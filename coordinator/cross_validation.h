// The arithmetic of --l1 auto. The agents walk the paths; the coordinator only sets the grid and
// averages the folds' held-out deviances.
#pragma once

#include <vector>

#include "base/status.h"
#include "walkman/v1/coordinator.pb.h"

namespace walkman::coordinator {

// The first task: an l1 so large that its gradient shows where the path begins.
v1::Task ProbeTask();

// One task for each fold, without ids.
absl::StatusOr<std::vector<v1::Task>> FoldTasks(const v1::Job& job, const v1::Outcome& probe);

// The one task that carries all of those, and its outcome as theirs would have been.
v1::Task JoinFolds(const std::vector<v1::Task>& tasks);
std::vector<v1::Outcome> PartFolds(const v1::Outcome& outcome);

// The curve and its two choices, weighted by fold as cv.glmnet does.
absl::StatusOr<v1::CrossValidation> Summarize(const v1::Job& job, const v1::Outcome& probe,
                                              const std::vector<const v1::Outcome*>& folds);

}  // namespace walkman::coordinator
