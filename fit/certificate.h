// What the sums of a closed tour say about its x.
#pragma once

#include <optional>

#include "fit/setting.h"
#include "fit/sums.h"

namespace walkman::fit {

// A tour that every site has answered.
struct ClosedTour {
  // Of the pooled curvature's cross-products, found once.
  double LeastPivot() const;

  const TourQuestion& question;
  const Sums& sums;
  const solver::Metric& pooled;  // Its curvature, or the last one measured.
  const solver::Metric& firm;    // The same without frail rows, on a certifying tour.
  const solver::Vector& stride;  // From the last tour's x; empty if that is not known.
  mutable std::optional<double> least_pivot = {};
};

struct Certificate {
  // A step's largest entry over x's, in `units` or in `spreads`, whichever is more.
  double ErrorOf(const solver::Vector& change, const solver::Vector& x) const;

  double objective = 0;
  solver::Vector units;  // The root of each coefficient's curvature.
  // Each column's standard deviation, where that can differ much from its unit; else empty.
  solver::Vector spreads;
  double size = 0;      // Of x in those units, but never so small that it could not converge.
  double rounding = 0;  // Of each entry of the gradient, over its unit.

  // The step to the minimum of the quadratic model made of the exact pooled gradient and the
  // metric, its length, and its size relative to x.
  solver::Vector prox_step;
  solver::Vector whole_step;  // The same with the curvature of frail rows; only for a Hessian.
  double step = 0;
  double relative_step = 0;
  // Curvature along the stride, relative to the diagonal; 0 if unknown.
  double secant = 0;

  // The relative error of x, where the metric is the Hessian or a check has found it.
  std::optional<double> error;
};

Certificate Certify(const ClosedTour& tour, const Setting& setting);

// What an error counts as if it is no bound: enough that a fit goes on for a digit before it tries
// again.
double Unbounded(double error, const Setting& setting);

// A Newton step is the error only if the curvature holds along it. It does if no firm row's
// predictor moves far, and none moves further than the step's length in the Hessian, `decrement`,
// times the root of the frailty. This is that limit as an error: within the tolerance exactly if it
// is met.
double FrailError(const ClosedTour& tour, const Setting& setting, double decrement);

// The largest entry of `change` over the largest of `x`, both weighted by `units`; x counts as at
// least `least_size`, so that an estimate near zero can converge.
double RelativeSize(const solver::Vector& change, const solver::Vector& x,
                    const solver::Vector& units, double least_size);
double LeastSize(double objective);

}  // namespace walkman::fit
