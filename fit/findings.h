#pragma once

#include "fit/certificate.h"

namespace walkman::fit {

// Adds what a task's last tour measured to its outcome, whose state is set: each site's fit, the
// variances behind the standard errors, and where a path of l1 would begin.
void AddFindings(const ClosedTour& tour, const Setting& setting, const Steering& steering,
                 v1::Outcome& outcome);

}  // namespace walkman::fit
