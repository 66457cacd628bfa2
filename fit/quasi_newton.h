// Newton's update where only the curvature's diagonal is summed. The step is guessed from the last
// gradients. The certificate is a bound from the ridge where that is sharp enough, and else the
// conjugate gradients of newton_check.h.
#pragma once

#include "fit/certificate.h"
#include "fit/decide.h"
#include "fit/secants.h"

namespace walkman::fit {

// Judges the tour's x, and ends the task or asks about the next. The same site must close that.
Decision GuessOn(const ClosedTour& tour, const Setting& setting, Secants& secants,
                 bool out_of_hops);

// Whether the tour's check must go ahead even at a shorter step: if every step is taken back, that
// is the only way for the fit to end.
bool IsOverdue(const TourQuestion& question);

}  // namespace walkman::fit
