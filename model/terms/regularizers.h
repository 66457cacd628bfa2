#pragma once

#include <memory>

#include "model/extensions.h"
#include "model/terms/layout.h"

namespace walkman::model {

// The s_j of a column with no spread. It is never quite zero, which would lift --non-negative too.
constexpr double kLeastPenaltyScale = 1e-150;

// The job's regulariser at this l1, in the walk's units. A custom one must be in `extensions`.
std::unique_ptr<solver::Regularizer> MakeRegularizer(const v1::Job& job, const v1::Plan& plan,
                                                     double l1, const Extensions& extensions);

}  // namespace walkman::model
