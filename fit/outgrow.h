// What follows when the rows turn out to ask more of a metric than its limit allows. The fit goes
// on under another, or is refused if the job's flags leave none.
#pragma once

#include "fit/decide.h"

namespace walkman::fit {

// x has too many coefficients that are not zero.
Decision OutgrowWorkingSet(const solver::Vector& x, const Steering& steering,
                           const Setting& setting);

// The sparse curvature's factor would have too many entries.
Decision OutgrowSparse(const solver::Vector& x, const Steering& steering, const Setting& setting);

}  // namespace walkman::fit
