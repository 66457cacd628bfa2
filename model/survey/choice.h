// Which metric a plan gets: the one that should take least time, of those that the job may take and
// that give its standard errors.
#pragma once

#include "model/job.h"

namespace walkman::model {

// Whether the plan's levels are so many that storing their zeros would be most of the work.
bool WantsSparseLevels(const v1::Plan& plan);

// The plan lacks only its metric and its units.
absl::StatusOr<v1::Job::Metric> ChooseMetric(const v1::Survey& survey, const v1::Job& job,
                                             const v1::Plan& plan, SharedAbilities shared);

}  // namespace walkman::model
