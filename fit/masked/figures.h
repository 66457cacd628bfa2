// A private job's sums after the survey. Every site must fill the same lanes, whatever its rows
// are, so the question alone says which there are.
#pragma once

#include "fit/question.h"
#include "fit/setting.h"
#include "fit/sums.h"
#include "masks/lanes.h"

namespace walkman::fit {

// Where each kind of number is likely to lie under a plan. A poor guess costs a sweep, and no
// digit.
masks::Windows WindowsFor(const v1::Job& job, const v1::Plan& plan);

// The same for the product of the curvature and this direction, if there is one.
masks::Windows WindowsFor(const v1::Job& job, const v1::Plan& plan, const v1::Check& check);

// Each passes the sums through the lanes: a site's own to be written, or none to be read. They
// refuse sums that hold anything for which the question has no lane.
absl::Status VisitFigures(const TourQuestion& question, const Setting& setting, Sums& sums,
                          masks::Lanes& lanes);
absl::Status VisitFigures(const FoldPaths& folds, const Setting& setting, Sums& sums,
                          masks::Lanes& lanes);
absl::Status VisitFigures(const Inquiry& inquiry, const v1::Plan& plan, const v1::Job& job,
                          Sums& sums, masks::Lanes& lanes);

}  // namespace walkman::fit
