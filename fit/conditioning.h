// Keeps x in units in which the curvature can be summed and solved to full precision.
//
// Cross-products square the condition number. So where columns are nearly collinear, the sites
// whiten their rows with the factor of the pooled curvature and sum again, as CholeskyQR2 does. And
// where an outlier has dragged a column's centre far from the rows that carry the curvature, they
// centre anew.
#pragma once

#include <optional>

#include "fit/certificate.h"

namespace walkman::fit {

struct Replan {
  v1::Plan plan;
  solver::Vector x;  // The tour's, in the new units; empty if columns were set aside.
};

// Returns nothing if the plan serves. The first tour also sets aside columns that others explain.
std::optional<Replan> Recondition(const ClosedTour& tour, const Setting& setting);

// A Hessian in the walk's units, as it is without the plan's whitening.
solver::Matrix Unwhitened(const solver::Matrix& hessian, const v1::Plan& plan);

}  // namespace walkman::fit
