// --model describe. Each cell, which is one column in one group, has its totals in turn:
//
//   Round 0   how many sites withhold it; its gaps; and its count and sum, or each level's count.
//             The groups' rows follow the cells.
//   Round 1   the sum and the sum of squares about the mean.
//   Later     for each value that a quartile needs, how many lie at or below each of some cuts
//             across its range. The ranges close in on the quartiles, so no extreme is found.
#pragma once

#include "fit/decide.h"
#include "model/site.h"

namespace walkman::fit {

Decision BeginTabulation(const v1::Survey& survey, const v1::Job& job, double started,
                         model::SharedAbilities shared, const model::Readings& readings);

bool IsSound(const v1::Tabulation& tabulation, const v1::Plan& plan);
int64_t CountTotals(const v1::Tabulation& tabulation, const v1::Plan& plan);

// An error is the site's refusal. If the sums are to be `masked`, what is withheld is a gap.
absl::StatusOr<Sums> MeasureTabulation(const Inquiry& inquiry, int agent, bool masked,
                                       model::Site& site);
Decision DecideTabulation(Inquiry inquiry, const Sums& sums, model::SharedAbilities shared);

// ---- What measuring and deciding share.

int CountTotals(const v1::Tabulation::Cell& cell, const v1::Feature& column,
                const v1::Tabulation& tabulation);

}  // namespace walkman::fit
