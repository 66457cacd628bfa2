#pragma once

#include "fit/certificate.h"
#include "fit/decide.h"

namespace walkman::fit {

// Ends a task with what its last tour measured: each site's fit, the variances behind the standard
// errors, and where a path of l1 would begin.
Ending Conclude(v1::State state, const ClosedTour& tour, const Setting& setting,
                const Steering& steering);

// What follows a certificate: that ending, or the inquiry that the result still needs.
Decision Converge(const ClosedTour& tour, const Setting& setting, const Steering& steering,
                  bool out_of_hops);

}  // namespace walkman::fit
