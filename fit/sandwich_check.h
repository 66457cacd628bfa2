// A sandwich takes its variance from the scores of rows or clusters. Where a level has one row, or
// lies within one cluster, the fit makes that score zero. The standard error then has only what the
// other rows give it, and may be far too small.
#pragma once

#include "fit/setting.h"
#include "fit/sums.h"

namespace walkman::fit {

// The places of such coefficients in the result, ascending. The sums are those of a robust job's
// certifying tour, and `bread` is the inverse of `information`.
std::vector<int> CoefficientsLackingVariance(const solver::Matrix& information,
                                             const solver::Matrix& bread, const Sums& sums,
                                             const Setting& setting);

}  // namespace walkman::fit
