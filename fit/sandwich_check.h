// A sandwich takes its variance from the scores of rows or clusters. Where a level has one row, or
// lies within one cluster, the fit makes that score zero. The standard error then has only what the
// other rows give it, and may be far too small. Many rows that all have one outcome have no score
// either, but that is the truth about them, and spoils only an error that rests on them alone.
#pragma once

#include "fit/setting.h"
#include "fit/sums.h"

namespace walkman::fit {

// The places of such coefficients in the result, ascending. The sums are those of a robust job's
// certifying tour, and `bread` is the inverse of `information`.
std::vector<int> CoefficientsLackingVariance(const solver::Matrix& information,
                                             const solver::Matrix& bread, const Sums& sums,
                                             const Setting& setting);

// Only those whose whole sandwich variance is negligible.
std::vector<int> CoefficientsWithNoVariance(const solver::Matrix& bread, const Sums& sums,
                                            const Setting& setting);

// Whether the sums can tell those many rows from a level that is fitted exactly for being alone.
// They do not say how many clusters a level has, nor how many rows make up its weight.
bool CountsRowsOfLevels(const Setting& setting);

}  // namespace walkman::fit
