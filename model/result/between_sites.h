// What --by-site makes of the sites' own fits.
#pragma once

#include <optional>

#include "walkman/v1/result.pb.h"

namespace walkman::model {

// Adds each coefficient's heterogeneity and meta-analysis, and notes the sites that it leaves out
// and where the fit of all rows disagrees with it.
void CompareSites(v1::Result& result);

// Whether the fit of all rows gives each site its own intercept or baseline hazard. If not, it is
// the crude fit. Nothing if the result cannot tell. Any will do, however old or damaged.
std::optional<bool> AdjustsForSite(const v1::Result& result);

}  // namespace walkman::model
