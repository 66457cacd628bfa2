// The questions that are neither a survey nor a tour. Each carries all that its rounds have found,
// so any site can close one, and all its numbers are one Total.
#pragma once

#include "fit/decide.h"
#include "fit/measure.h"

namespace walkman::fit {

// Whether an inquiry from another process is one that the job may ask under this valid plan. The
// rest need that.
bool IsSound(const Inquiry& inquiry, const v1::Plan& plan, const v1::Job& job);

// The length of Total::kInquiry.
int64_t CountTotals(const Inquiry& inquiry, const v1::Plan& plan, const v1::Job& job);

// For those that follow a tour. A description has no setting; see tabulation.h.
Sums Measure(const Inquiry& inquiry, const Setting& setting, const SiteRows& rows);
Decision Decide(const Inquiry& inquiry, const Sums& sums, const Setting& setting, bool out_of_hops);

}  // namespace walkman::fit
