// What a job's fields mean, and whether they make sense together.
#pragma once

#include "base/status.h"
#include "walkman/v1/coordinator.pb.h"

namespace walkman::model {

// Errors name the flag.
absl::Status ValidateJob(const v1::Job& job);

// The ability to prove a certificate or a separation, to whiten, and to survey for doubts. A task
// does those only if every party has it.
inline constexpr char kThorough[] = "thorough checks";

// The abilities that a task may use unasked, as every party has them.
inline constexpr char kNewton[] = "--update newton";
inline constexpr char kForks[] = "--tokens";
inline constexpr char kStudies[] = "AUC and limits";
inline constexpr char kWide[] = "--metric sparse";
inline constexpr char kCodings[] = "checks of codings";
inline constexpr char kDiagnostics[] = "exact quartiles and diagnostics";
struct SharedAbilities {
  bool thorough = true;
  bool newton = true;
  bool forks = true;
  bool studies = true;
  bool wide = true;
  bool codings = true;
  bool diagnostics = true;
};
SharedAbilities SharedIn(const v1::JobRecord& record);

// The first of the job's flags that selects the prox or the gradient update, or null.
const char* WalkFlag(const v1::Job& job);

// Whether a job takes Newton's steps under the plan's metric, if every party can.
bool TakesNewtonSteps(const v1::Job& job, v1::Job::Metric metric);

// The same for the quasi-Newton steps that need only the curvature's diagonal.
bool TakesQuasiNewtonSteps(const v1::Job& job, v1::Job::Metric metric);

// Whether a plan's metric has cross-products, which a site with --diagonal-only does not send.
inline bool HasCrossProducts(v1::Job::Metric metric) {
  return metric == v1::Job::FULL || metric == v1::Job::SPARSE || metric == v1::Job::WORKING_SET;
}

// Whether the job may have a plan of this metric, whatever its rows are.
bool MayTakeMetric(const v1::Job& job, v1::Job::Metric metric);

// The part of a valid job that needs the full metric, or null.
const char* FullMetricFlag(const v1::Job& job);

// Whether the standard errors are a sandwich's.
inline bool IsRobust(const v1::Job& job) { return job.robust() || !job.cluster().empty(); }

// Whether the job lets the member of this name take part.
bool TakesPart(const v1::Job& job, const std::string& site);

// Whether a walk's updates are gradient steps, and not prox steps.
bool TakesGradientSteps(const v1::Job& job);

// This program's version and abilities, without those that Extensions add.
v1::Program ThisProgram();

// The column that a model with a target reads it from, or the left side of its formula.
std::string TargetName(const v1::Job& job);

double Tolerance(const v1::Job& job);
int FoldCount(const v1::Job& job);  // Of random folds.

// Whether the job is a plain maximum-likelihood fit, with no penalty or constraint.
bool IsUnpenalized(const v1::Job& job);

bool HasEnded(v1::State state);

}  // namespace walkman::model
