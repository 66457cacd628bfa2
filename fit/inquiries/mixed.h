// A random intercept by site. Sites are independent given its variance, so the likelihood is a sum
// over them: restricted and exact for a linear model, and by quadrature for the others.
//
// It starts from the certified fit without the intercept. Round 0 compares many variances under a
// linear model, so that a lesser optimum is passed over; Newton's steps follow.
#pragma once

#include "fit/decide.h"
#include "fit/measure.h"

namespace walkman::fit {

// Below, z is a row of the design and then its residual, and g = n / (1 + variance · n) for a site
// whose rows' curvatures add up to n. M is Σ z zᵀ weighted by those, with the site's mean counted
// for g and not n.
struct MixedSums {
  // Zeros, in the shape that the step asks for.
  MixedSums(const v1::MixedStep& step, const v1::Plan& plan, const v1::Job& job);

  int64_t Count() const;
  solver::Vector Pack() const;
  void Unpack(const solver::Vector& totals);

  enum Figure {
    kOverflows,
    kSites,        // That have rows.
    kImpureSites,  // Whose loss no infinite intercept takes away.
    kPrecision,    // g
    kPrecisionSquared,
    kValue,  // Linear: log(1 + variance · n) − Σ log weight. Else minus the log-likelihood.
    kFigures,
  };
  solver::Vector figures;

  // Round 0: log(1 + variance · n), and M, at each variance.
  // Linear: nothing, and M with its first two derivatives in the variance.
  // Else: the value's gradient and its Hessian, in x and the intercept's standard deviation.
  solver::Vector vector;
  std::vector<solver::Matrix> matrices;
};

Inquiry BeginMixed(const solver::Vector& x, const Setting& setting, Steering steering);

bool IsSound(const v1::MixedStep::Point& point, const v1::Plan& plan);
bool IsSound(const v1::MixedStep& step, const v1::Plan& plan);
Sums MeasureMixed(const v1::MixedStep& step, const Setting& setting, const SiteRows& rows);
Decision DecideMixed(const Inquiry& inquiry, const Sums& sums, const Setting& setting);

// The mode of the site's intercept, given its rows.
double LikeliestIntercept(const model::Problem& problem, const v1::Plan& plan,
                          const solver::Vector& x, double variance);

}  // namespace walkman::fit
