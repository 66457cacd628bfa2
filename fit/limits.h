// A separated fit has no optimum, but most of its coefficients may still have a limit. Far along a
// proven ray, the rows that it helps have no loss left. So the fit starts over without them, and
// the coefficients that the other rows cannot settle are the infinite ones.
#pragma once

#include "fit/decide.h"

namespace walkman::fit {

// What follows the proof of a ray: the fit at its end, or else SEPARATED with no estimate.
Decision FollowToLimit(const solver::Vector& ray, const Steering& steering, const Setting& setting,
                       bool out_of_hops);

// Under a plan with rays, turns an ending into SEPARATED. It keeps its estimate only if that has a
// certificate.
Decision AtLimit(Decision decision, const Setting& setting);

// The coefficients that rows with this Hessian cannot tell apart from the `aliased` entries of x,
// those included. They ascend, and are 0 for the intercept or 1 more than a term. The Hessian is
// unwhitened.
std::vector<uint32_t> Unidentified(const solver::Matrix& hessian,
                                   const std::vector<solver::Index>& aliased, const v1::Plan& plan);

}  // namespace walkman::fit
