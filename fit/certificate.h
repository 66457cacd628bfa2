// What the sums of a closed tour say about its x.
#pragma once

#include <vector>

#include "fit/setting.h"
#include "fit/sums.h"

namespace walkman::fit {

// A tour that every site has answered.
struct ClosedTour {
  const TourQuestion& question;
  const Sums& sums;
  const solver::Metric& pooled;  // Its curvature, or the last one measured.
  const solver::Vector& stride;  // From the last tour's x; empty if that is not known.
};

struct Certificate {
  double objective = 0;
  // The step to the minimum of the quadratic model made of the exact pooled gradient and the
  // metric: its length, and its size relative to x. It is measured, never taken.
  double step = 0;
  double relative_step = 0;
  // Curvature along the stride, relative to the diagonal; 0 if unknown.
  double secant = 0;
};

Certificate Certify(const ClosedTour& tour, const Setting& setting);

// The entries of x along which the objective falls for ever; none if it is not seen to.
std::vector<solver::Index> FindSeparation(const ClosedTour& tour, const Setting& setting);

// The largest entry of `change` over the largest of `x`, both weighted by `units`; x counts as at
// least `least_size`, so that an estimate near zero can converge.
double RelativeSize(const solver::Vector& change, const solver::Vector& x,
                    const solver::Vector& units, double least_size);
double LeastSize(double objective);

}  // namespace walkman::fit
