// Whether a site's rows bear out a direction in which the objective would fall for ever, and what
// is left of them at its end.
#pragma once

#include "model/rows/problem.h"

namespace walkman::model {

struct RayCount {
  int64_t helped = 0;  // Rows whose loss falls for ever along it.
  int64_t harmed = 0;  // Rows that it moves in any other way.
};

// `ray` is a change of the intercept and then of each term's coefficient, in the file's units. It
// is tried on the cells themselves, and a row counts as moved unless that is lost in the rounding
// of its own terms; so no outlier in another row can hide it.
absl::StatusOr<RayCount> FollowRay(const table::Table& table, const Selection& selection,
                                   const v1::Job& job, const v1::Plan& plan,
                                   const solver::Loss& loss, const solver::Vector& ray);

// What is left of the selected rows at the end of the plan's rays. A row that one helps has no loss
// there. Under Cox's model rows stay, but are compared only with those that move alike.
struct Limit {
  solver::Vector weights;
  std::vector<int> strata;  // Only of a Cox model.
};
absl::StatusOr<Limit> LimitOf(const table::Table& table, const Selection& selection,
                              const v1::Plan& plan);

}  // namespace walkman::model
