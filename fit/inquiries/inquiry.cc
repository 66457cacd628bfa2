#include "fit/inquiries/inquiry.h"

#include "fit/inquiries/mixed.h"
#include "fit/inquiries/ranking.h"
#include "fit/inquiries/tabulation.h"
#include "fit/limits.h"
#include "model/families/family.h"

namespace walkman::fit {

bool IsSound(const Inquiry& inquiry, const v1::Plan& plan, const v1::Job& job) {
  const model::Family::Traits& traits = model::FamilyOf(job).traits();
  if (inquiry.has_tabulation()) return traits.tabulates && IsSound(inquiry.tabulation(), plan);
  if (inquiry.has_mixed()) return traits.takes_random_intercept && IsSound(inquiry.mixed(), plan);
  return traits.target == model::Family::Target::kClasses && IsSound(inquiry.ranking(), plan);
}

int64_t CountTotals(const Inquiry& inquiry, const v1::Plan& plan, const v1::Job& job) {
  if (inquiry.has_tabulation()) return CountTotals(inquiry.tabulation(), plan);
  if (inquiry.has_ranking()) return CountTotals(inquiry.ranking());
  return MixedSums(inquiry.mixed(), plan, job).Count();
}

Sums Measure(const Inquiry& inquiry, const Setting& setting, const SiteRows& rows) {
  return inquiry.has_mixed() ? MeasureMixed(inquiry.mixed(), setting, rows)
                             : MeasureRanking(inquiry.ranking(), setting, rows.problem);
}

Decision Decide(const Inquiry& inquiry, const Sums& sums, const Setting& setting,
                bool out_of_hops) {
  return AtLimit(inquiry.has_mixed() ? DecideMixed(inquiry, sums, setting)
                                     : DecideRanking(inquiry, sums, setting, out_of_hops),
                 setting);
}

}  // namespace walkman::fit
