// How well an estimate fits: one site's sums, and the measures made of them.
#pragma once

#include "model/rows/problem.h"

namespace walkman::model {

// Weighted sums over one site's rows.
struct SiteScore {
  v1::SiteFit fit;
  double null_deviance = 0;
  double likelihood_constant = 0;
  double held_out_deviance = 0;
  double held_out_weight = 0;
};

// `intercept` is the site's own, if the model has a random one.
SiteScore ScoreSite(const v1::Job& job, const v1::Plan& plan, const Problem& problem,
                    const solver::Vector& x, double intercept = 0);

// Of the rows with these weights, which were not fitted.
double HeldOutDeviance(const v1::Job& job, const solver::Objective& objective,
                       const solver::Vector& weights, const solver::Vector& x);

// The sum of an outcome's sites.
v1::SiteFit PooledFit(const v1::Job& job, const v1::Outcome& outcome);

v1::Quality QualityOf(const v1::Job& job, const v1::SiteFit& fit);

}  // namespace walkman::model
