// The figures of a private survey. As in figures.h, each function passes a site's own survey
// through the lanes to write it, or an empty one to read the totals.
#pragma once

#include "masks/lanes.h"
#include "model/job.h"

namespace walkman::fit {

masks::Windows SurveyWindows();

// The first survey's: enough to tell a column of levels from one of numbers with a slip in it,
// before any level is named. `names` gets the totals. Returns how many sites have rows.
uint32_t VisitTexts(const v1::Survey& own, v1::Survey& names, masks::Lanes& lanes);

// All the rest, for every name in `shape`. Returns the survey with its figures filled in.
absl::StatusOr<v1::Survey> VisitFigures(const v1::Survey& own, v1::Survey shape, const v1::Job& job,
                                        model::SharedAbilities shared, masks::Lanes& lanes);

}  // namespace walkman::fit
