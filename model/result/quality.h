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

SiteScore ScoreSite(const v1::Job& job, const v1::Plan& plan, const Problem& problem,
                    const solver::Vector& x);

// Of the rows with these weights, which were not fitted.
double HeldOutDeviance(const v1::Job& job, const solver::Objective& objective,
                       const solver::Vector& weights, const solver::Vector& x);

v1::Quality QualityOf(const v1::Job& job, const v1::SiteFit& fit);

}  // namespace walkman::model
