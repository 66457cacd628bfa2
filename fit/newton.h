// --update newton. At a visit the site sets y_i = x, z_i to its gradient there and B_i to its
// curvature, and adds them to the token. x stays frozen until the sweep closes, and then takes the
// x-step. So the sites may answer in any order or all at once, and each sweep is also a tour.
//
// NN-PCA's loss has no upward curvature to add, and its x-step is that of the power method.
#pragma once

#include <optional>

#include "fit/certificate.h"
#include "fit/decide.h"

namespace walkman::fit {

// What follows if the step to the tour's x went too far; else nothing.
std::optional<Decision> StepBack(const TourQuestion& question, const Sums& sums,
                                 const Setting& setting, const History& history);

// Notes a closed tour and its objective.
void CountTour(double objective, Steering& steering);

// Takes the tour's x as the answer at its l1, and goes on to the next if the task has one.
Decision AcceptTour(const ClosedTour& tour, const Setting& setting, Steering steering,
                    bool out_of_hops);

// Judges the tour's x, and ends the task or asks about the next.
Decision StepOn(const ClosedTour& tour, const Setting& setting, bool out_of_hops);

}  // namespace walkman::fit
