// The x-step under L-BFGS's curvature, for any convex regulariser. It takes no hop.
#pragma once

#include "fit/secants.h"
#include "solver/regularizer.h"

namespace walkman::fit {

// Nearly the minimum of the regulariser plus the loss's quadratic model around x.
solver::Vector ProxUnder(const Secants& secants, const solver::Regularizer& regularizer,
                         const solver::Vector& x, const solver::Vector& gradient);

}  // namespace walkman::fit
