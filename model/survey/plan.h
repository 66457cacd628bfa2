// The decisions that need every site's survey: types, levels, units and the metric.
#pragma once

#include <string>
#include <vector>

#include "base/status.h"
#include "model/job.h"
#include "solver/linalg.h"
#include "walkman/v1/token.pb.h"

namespace walkman::model {

// The columns found to hold text, for which another survey must gather levels. Stray text among
// numbers is an error instead, naming the cell.
absl::StatusOr<std::vector<std::string>> TextColumns(const v1::Survey& survey);

// For a survey with no such columns left.
absl::StatusOr<v1::Plan> MakePlan(v1::Survey survey, const v1::Job& job, SharedAbilities shared);

// Holds these entries of x, ascending, at zero because earlier ones explain them. Ends any
// whitening.
void AliasCollinear(const std::vector<solver::Index>& slots, v1::Plan& plan);

// The names of these entries of x, ascending.
std::vector<std::string> SlotNames(const v1::Plan& plan, const std::vector<solver::Index>& slots);

}  // namespace walkman::model
