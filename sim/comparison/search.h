// Runs a method, and finds the setting with which it sends least.
#pragma once

#include "sim/comparison/trace.h"
#include "sim/methods/methods.h"

namespace walkman::sim {

struct Limits {
  double tolerance = 1e-6;
  int64_t updates = 0;  // The budget of one run.
  uint64_t seed = 0;
};

struct Tuned {
  double value = 0;
  Trace trace;
};

// With `leader`, the run stops as soon as it cannot, or clearly will not, do better.
Trace RunMethod(const Instance& instance, const Contender& contender, double value,
                const Limits& limits, const Trace* leader = nullptr);

// Climbs a grid of factors of 2 from the guess, then refines to 2^(1/4). Every trial sees the same
// random draws, and gets a quarter of the budget; if none arrives, the best runs on with all of it.
Tuned TuneMethod(const Instance& instance, const Contender& contender, const Limits& limits);

}  // namespace walkman::sim
