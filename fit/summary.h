// What a certifying tour collects for the result, and the covariance that follows from it.
#pragma once

#include "fit/certificate.h"
#include "fit/measure.h"

namespace walkman::fit {

// Adds the site's fit, and what the job's standard errors and its AUC need.
void MeasureSummary(const Setting& setting, const SiteRows& rows, const solver::Vector& x,
                    Sums& sums);

// For an unpenalised fit under the full metric.
void AddCovariance(const ClosedTour& tour, const Setting& setting, v1::Outcome& outcome);

}  // namespace walkman::fit
