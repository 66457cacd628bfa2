// Every method that suits a scenario, each at its best setting.
#pragma once

#include <functional>
#include <string>
#include <vector>

#include "sim/comparison/trace.h"
#include "sim/problem/scenario.h"

namespace walkman::sim {

constexpr int64_t kMaxBudget = 10'000'000;

struct ComparisonOptions {
  double tolerance = 1e-6;
  int64_t budget = 0;                // Local updates an agent in one run; 0 chooses by their cost.
  std::vector<std::string> methods;  // Empty for all that suit.
  std::function<void(const std::string& method)> on_start;
};

struct Entry {
  std::string name;
  std::string setting;  // As shown: "beta 4.2".
  std::string note;
  Trace trace;
  uint64_t depth = 0;  // Of the whole job, for the agents' real protocol.
};

struct Comparison {
  std::string title;
  std::string measure;  // What an error is.
  int agents = 0;
  int64_t arcs = 0;
  int64_t coefficients = 0;
  uint64_t seed = 0;
  double tolerance = 0;
  int64_t budget = 0;  // Local updates an agent in one run.
  std::vector<Entry> entries;
  std::vector<std::string> notes;
};

std::vector<std::string> MethodNames();

// Errors name the flag. Cheap, so it can come before any file is read.
absl::Status ValidateOptions(const ComparisonOptions& options);

// The job's seed sets every random draw.
absl::StatusOr<Comparison> Compare(const Scenario& scenario, const ComparisonOptions& options);

}  // namespace walkman::sim
