// Whether counts vary more than a Poisson model allows, which makes its standard errors too small.
//
// Pearson's chi-squared says by how much, but is no test where means are small. So sites also sum
// the log of a likelihood ratio, of a negative binomial with 1.5 times the variance against the
// Poisson. For Poisson counts of any means, Markov's inequality lets that ratio pass 1,000 in at
// most one study in 1,000.
#pragma once

#include "model/rows/problem.h"

namespace walkman::model {

// Whether the job's standard errors take the variance to be the mean.
bool ChecksOverdispersion(const v1::Job& job);

// For such a job, sets the site's `pearson`, and its `baseline` to the log of the ratio.
// `intercept` is the site's own, if the model has a random one.
void MeasureOverdispersion(const v1::Job& job, const v1::Plan& plan, const Problem& problem,
                           const solver::Vector& x, double intercept, v1::SiteFit& fit);

void NoteOverdispersion(const v1::Job& job, const v1::Outcome& outcome, v1::Result& result);

}  // namespace walkman::model
