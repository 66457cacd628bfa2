// What only all sites' surveys together show may not be as the study meant it.
#pragma once

#include "model/job.h"
#include "model/study.h"
#include "walkman/v1/token.pb.h"

namespace walkman::model {

// Refuses what would give a wrong answer, and adds a note to the plan on what may have been meant.
// Every site's part in the survey must have been thorough, and the plan must name its offset.
absl::Status WeighDoubts(const v1::Survey& survey, const v1::Job& job, const Study& study,
                         SharedAbilities shared, v1::Plan& plan);

// "bmi 120, age 3": the columns with most gaps first. Empty if there are none.
std::string ListGaps(const v1::Survey& survey);

}  // namespace walkman::model
