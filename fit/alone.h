// --by-site: the job's model on one site's rows, by the same questions and the same certificate.
#pragma once

#include "fit/setting.h"
#include "model/site.h"

namespace walkman::fit {

// Gives the site's own `coefficients`, or says why it is `unfitted`. `pooled` is its fit under the
// setting, which has the count and the weight of its rows. An error is the site's refusal.
absl::StatusOr<v1::SiteFit> FitAlone(const Setting& setting, const v1::SiteFit& pooled,
                                     model::Site& site);

}  // namespace walkman::fit
