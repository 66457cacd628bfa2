// The AUC and the calibration table. Pairs in different bins are in a known order, so only those
// that share a bin leave the AUC in doubt. While that doubt is too great, the fullest bins are
// parted.
//
// The totals for each part are the two classes' weights, and the first two moments of its scores.
// Those show when they are all tied, which settles the part.
#pragma once

#include "fit/decide.h"
#include "model/rows/problem.h"

namespace walkman::fit {

// Ends with the outcome and its AUC, or asks what that still needs.
Decision Rank(v1::Outcome outcome, v1::MixedStep::Point point, const v1::ScoreBins& scores,
              const Setting& setting, bool out_of_hops);

bool IsSound(const v1::Ranking& ranking, const v1::Plan& plan);
int64_t CountTotals(const v1::Ranking& ranking);
Sums MeasureRanking(const v1::Ranking& ranking, const Setting& setting,
                    const model::Problem& problem);
Decision DecideRanking(const Inquiry& inquiry, const Sums& sums, const Setting& setting,
                       bool out_of_hops);

}  // namespace walkman::fit
