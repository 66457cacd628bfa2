#include "fit/outgrow.h"

#include "model/job.h"
#include "model/limits.h"

namespace walkman::fit {
namespace {

Decision Outgrow(const solver::Vector& x, const Steering& steering, const Setting& setting,
                 const std::string& why) {
  const v1::Job& job = setting.job;
  const bool full = x.size() <= model::kMaxFullMetricSize;
  TourQuestion first{.plan = setting.plan, .x = x};
  first.plan->set_metric(full ? v1::Job::FULL : v1::Job::DIAGONAL);
  if (job.metric() != v1::Job::METRIC_AUTO || (job.update() == v1::Job::NEWTON && !full)) {
    return EndWithoutEstimate(v1::BAD_INPUT, why + "; give no --metric or --update");
  }
  first.plan->add_notes(
      absl::StrCat(why, ", so the fit took the ", full ? "full" : "diagonal", " metric"));
  first.steering.set_started(steering.started());
  *first.steering.mutable_held_out() = steering.held_out();
  return first;
}

}  // namespace

Decision OutgrowWorkingSet(const solver::Vector& x, const Steering& steering,
                           const Setting& setting) {
  return Outgrow(x, steering, setting,
                 absl::StrCat("the working set reached its limit of ", model::kMaxWorkingSet,
                              " coefficients that are not zero"));
}

Decision OutgrowSparse(const solver::Vector& x, const Steering& steering, const Setting& setting) {
  return Outgrow(x, steering, setting,
                 absl::StrCat("the levels cross so much that their sparse factor would pass its "
                              "limit of ",
                              model::kMaxFactorEntries, " entries"));
}

}  // namespace walkman::fit
