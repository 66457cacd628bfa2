// What a Newton step needs besides its direction, for a single fit and for a path alike: whether it
// went too far, and whose curvature the next one wants.
#pragma once

#include "fit/packing.h"
#include "solver/penalty.h"

namespace walkman::fit {

// The minimum of a quadratic model, and the loss's gradient there as the model has it.
struct Landing {
  solver::Vector x;
  solver::Vector gradient;
};

// Takes `step` from x in the coefficients that are in play. The others wait for their
// cross-products.
Landing Land(const solver::Vector& x, solver::Vector step, const solver::Vector& gradient,
             const solver::Metric& curvature, const Packing& packing);

// Whether the loss pulls a coefficient that is zero nearly hard enough to free it.
bool IsNearlyFree(const solver::Penalty& penalty, const solver::Vector& gradient, solver::Index j);

// The question to ask at the landing. Under L1 it leaves out the coefficients that are zero and far
// from leaving it, unless `keep_all`.
v1::Newton AskAt(const Landing& landing, const solver::Vector& x, const solver::Vector& gradient,
                 const solver::Penalty& penalty, bool keep_all);

// The coefficients out of play that the whole Newton step might move, if `step` is its part in
// play. None can feel it by more than the root of its own curvature times the step's length in the
// Hessian.
std::vector<solver::Index> LooseZeros(const solver::Vector& step, const solver::Vector& gradient,
                                      const solver::Metric& curvature, const Packing& packing,
                                      const solver::Penalty& penalty);

// Whether a step has failed to lower the objective from `before` by a little of what its slope
// promised. `scale` is the size of objective whose rounding is forgiven.
bool Overshot(double objective, double before, const v1::Newton& asked, double scale);

// The fraction of such a step to try next, and the question for it. `reach` is the most that the
// step moved a row's predictor against its target, or 0 if that is not known.
double Shorten(double reach, v1::Newton& question);

}  // namespace walkman::fit
