// The agents' real protocol, measured as the other methods are.
#pragma once

#include <vector>

#include "sim/comparison/search.h"
#include "sim/problem/instance.h"

namespace walkman::sim {

struct ProductionRun {
  Trace trace;        // A communication is a hop, of the survey and the tours too.
  v1::Result result;  // The job goes on to its own end, past the tolerance.
};

// `instance` is the same problem as `job` on `sites`, in any units.
absl::StatusOr<ProductionRun> RunProduction(const Instance& instance, v1::Job job,
                                            const std::vector<model::SiteOptions>& sites,
                                            const Limits& limits);

}  // namespace walkman::sim
