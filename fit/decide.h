// What follows once every site has answered a question.
#pragma once

#include <variant>

#include "fit/setting.h"
#include "fit/sums.h"
#include "model/extensions.h"
#include "model/job.h"

namespace walkman::fit {

// Sweeps of the Walkman update, anchored at the x of the tour.
struct WalkOrders {
  Steering steering;
  solver::Vector sum;        // Σ B_i (y_i − x) − z_i
  solver::Vector curvature;  // Pooled and packed; empty unless the tour refreshed it.
};

struct Ending {
  // Without the estimate and the counts, which the site that ends the task adds, unless an
  // inquiry has found its own x or carries its own plan.
  v1::Outcome outcome;
  bool keeps_estimate = true;  // False if it means nothing.
};

using Decision = std::variant<SurveyQuestion, TourQuestion, PathQuestion, Inquiry, v1::Check,
                              WalkOrders, Ending>;

Ending EndAs(v1::State state, const std::string& message);
Ending EndWithoutEstimate(v1::State state, const std::string& message);

Decision Decide(const SurveyQuestion& question, Sums sums, const v1::Job& job, const v1::Task& task,
                const model::Extensions& extensions, model::SharedAbilities shared);

class Secants;

// What any site that has followed the walk knows of the tours before this one. Each may be empty.
struct History {
  const solver::Vector& origin;   // The last tour's x, or the one that it stepped back toward.
  const solver::Vector& stride;   // From there to this one's.
  const solver::Metric& pooled;   // The curvature as last refreshed.
  const solver::Vector& trusted;  // The last x that was no worse than the start.
  Secants* secants = nullptr;     // Of the tours that this site has closed.
};

// With `out_of_hops`, a walk that would go on ends as MAX_HOPS instead.
Decision Decide(const TourQuestion& question, const Sums& sums, const Setting& setting,
                const History& history, bool out_of_hops);

// What follows when numbers have overflowed: a more cautious start from the trusted x, or DIVERGED.
Decision BackOff(Steering steering, const Setting& setting, const solver::Vector& trusted);

// A tour from which every site starts afresh. Any that a sweep has left a tour behind has the plan
// to go by.
TourQuestion StartOver(v1::Plan plan, Steering steering, solver::Vector x);

// Where a walk starts: zero, or a feasible point near it.
solver::Vector StartingPoint(const v1::Job& job, const v1::Plan& plan,
                             const solver::Regularizer& regularizer);

}  // namespace walkman::fit
