// Collinear columns under the sparse metric, whose factorisation meets them in its own order.
#pragma once

#include "fit/conditioning.h"

namespace walkman::fit {

// Sets aside the columns that earlier ones explain. Where columns of numbers are among them, or
// are near others, moves to the full metric if the job may take it. Only that can be whitened, to
// tell a column that keeps 1e-7 of its spread from one that keeps none.
std::optional<Replan> SetAsideSparse(const ClosedTour& tour, const Setting& setting);

}  // namespace walkman::fit
