// One site's answer to a question.
#pragma once

#include "fit/setting.h"
#include "fit/sums.h"
#include "model/site.h"

namespace walkman::fit {

// Whether a loss and a vector leave room to be summed and squared without overflow.
bool IsTame(double loss, const solver::Vector& v);

// `saved` is how far the site has got in earlier epochs. An error is the site's refusal.
absl::StatusOr<Sums> Measure(const SurveyQuestion& question, model::Site& site,
                             v1::Checkpoint saved);

// A site's rows under a plan.
struct SiteRows {
  model::Problem problem;
  int agent = 0;
  double share = 0;  // Its weight in the common part of the metric.
};

// What a site brings to a tour besides its rows.
struct SiteMemory {
  solver::LocalState state;  // y_i and z_i

  // As of the last tour.
  solver::Vector anchor;  // Its x.
  solver::Vector origin;  // The x of the last tour before that one that was not stepped back from.
  solver::Vector stride;  // From there; empty if the site may have missed that tour.
  solver::Vector gradient;
  solver::LocalState state_then;
  SiteCurvature curvature;
  solver::Vector firm_rows;  // Their curvatures, once a check has needed them.

  // As of the last briefing.
  solver::Metric metric;    // M_i
  solver::Vector emphasis;  // See Method::Emphasis.
};

struct Measurement {
  Sums sums;
  SiteMemory memory;  // With y and z as they were, unless the tour resets them or there were none.
};

// Answers the tour, or its check if that asks for a product.
Measurement Measure(const TourQuestion& question, const Setting& setting, const SiteRows& rows,
                    SiteMemory memory);

// Answers a check that has rays.
absl::StatusOr<Sums> Measure(const v1::Check& check, const v1::Plan& plan, model::Site& site);

// Whether a tour that refreshes the curvature also sums the Hessian's first row.
bool SumsInterceptCurvature(const Setting& setting);

}  // namespace walkman::fit
