// The decisions that need every site's survey: types, levels, units and the metric.
#pragma once

#include <string>
#include <vector>

#include "base/status.h"
#include "model/job.h"
#include "model/rows/readings.h"
#include "solver/linalg.h"
#include "walkman/v1/token.pb.h"

namespace walkman::model {

// Adds what a survey has found to its question: the columns that hold text, whose levels are
// wanted, and how all sites are to read some. Returns whether the sites must be surveyed again.
// Stray text among numbers is an error instead, naming the cell.
absl::StatusOr<bool> AskMore(const v1::Survey& survey, SharedAbilities shared,
                             std::vector<std::string>& categorical, Readings& readings);

// For a survey that leaves nothing more to ask.
absl::StatusOr<v1::Plan> MakePlan(v1::Survey survey, const v1::Job& job, SharedAbilities shared,
                                  const Readings& readings = {});

// Holds these entries of x, ascending, at zero because earlier ones explain them. Ends any
// whitening.
void AliasCollinear(const std::vector<solver::Index>& slots, v1::Plan& plan);

// The names of these entries of x, ascending.
std::vector<std::string> SlotNames(const v1::Plan& plan, const std::vector<solver::Index>& slots);

}  // namespace walkman::model
