// Standard errors, intervals and tests, and the likelihood: what R's summary adds to the estimates.
#pragma once

#include "solver/linalg.h"
#include "walkman/v1/token.pb.h"

namespace walkman::model {

// At the site that ends the task: puts in the outcome what follows from the covariance of x.
void KeepCovariance(solver::Matrix covariance, const solver::Vector& x, const v1::Plan& plan,
                    v1::Outcome& outcome);

// The same from the inverse of that covariance, under the sparse metric.
void KeepSparseCovariance(const solver::Metric& information, const solver::Vector& x,
                          const v1::Plan& plan, v1::Outcome& outcome);

// For a result that has its coefficients, of an unpenalised fit with a certificate.
void AddInference(const v1::Job& job, const v1::Outcome& outcome, v1::Result& result);

// How many standard errors a Wald interval of this confidence reaches each way.
double IntervalReach(const v1::Result& result, double confidence);

double ChiSquaredTail(double statistic, double df);

}  // namespace walkman::model
