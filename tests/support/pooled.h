// The reference that tests hold Walkman to. It shares no code with the product.
#pragma once

#include <vector>

#include "support/dataset.h"
#include "walkman/v1/result.pb.h"

namespace walkman::testing {

// The minimum of the job's objective over all rows, by proximal Newton in extended precision: the
// intercept, if the job has one, and then each column's coefficient. Empty if there is none.
std::vector<double> PooledFit(const Dataset& data, const v1::Job& job);

struct PooledAnswer {
  std::vector<double> estimates;
  double rounding = 0;  // How far the rounding of doubles may move one, in its column's deviations.
};

// The same minimum, which it finds sooner from a start nearby.
PooledAnswer PooledFitFrom(const std::vector<double>& start, const Dataset& data,
                           const v1::Job& job);

// The largest difference from `reference`, relative to the largest coefficient or 0.01, with each
// column measured in its standard deviations. Infinite if the lengths differ. `rounding` is not
// counted.
double DistanceFrom(const std::vector<double>& reference, const v1::Result& result,
                    const Dataset& data, double rounding = 0);

}  // namespace walkman::testing
