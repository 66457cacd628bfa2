#include "sim/methods/production.h"

#include <algorithm>

#include "agent/in_process.h"
#include "model/job.h"
#include "model/terms/layout.h"

namespace walkman::sim {
namespace {

using Walkers = std::vector<std::unique_ptr<agent::Walker>>;

// From the units that the agents chose to the instance's, by way of the file's.
Vector ToInstanceUnits(const Instance& instance, const v1::Plan& plan, const Vector& x) {
  if (x.size() != model::WalkSize(plan)) return instance.start;
  const model::Layout from(plan);
  const model::Layout to(instance.plan);
  const Vector estimates = from.Estimates(x);
  Vector converted = Vector::Zero(instance.size());
  for (int term = 0; term < to.terms(); ++term) {
    if (to.Slot(term) >= 0) converted[to.Slot(term)] = estimates[term] * to.Scale(term);
  }
  if (to.intercept()) converted[0] = from.Intercept(x) - to.Intercept(converted);
  return converted;
}

// An agent that has no estimate yet counts as being at the start.
Estimates ReadEstimates(const Instance& instance, const Walkers& walkers, int holder) {
  Estimates estimates{instance.start.replicate(1, instance.agents()), instance.start};
  for (int agent = 0; agent < instance.agents(); ++agent) {
    const agent::Participant* site = walkers[agent]->participant();
    if (site == nullptr) continue;
    estimates.copies.col(agent) = ToInstanceUnits(instance, site->plan(), site->state().y);
    if (agent == holder) estimates.shared = ToInstanceUnits(instance, site->plan(), site->x());
  }
  return estimates;
}

}  // namespace

absl::StatusOr<ProductionRun> RunProduction(const Instance& instance, v1::Job job,
                                            const std::vector<model::SiteOptions>& sites,
                                            const Limits& limits) {
  job.clear_tol();
  job.set_tol(std::min(model::Tolerance(job), limits.tolerance / 100));
  job.set_seed(limits.seed);
  if (job.max_hops() == 0) job.set_max_hops(limits.updates);

  const ErrorMeasure error(instance);
  Recorder recorder(limits.tolerance, limits.seed);
  Trace& trace = recorder.trace();
  uint64_t bytes = 0;
  Vector toured;
  const auto observe = [&](const v1::Token& token, int holder, const Walkers& walkers) {
    if (trace.reached()) return true;
    recorder.Spend(1, 1, static_cast<int64_t>(token.bytes() - bytes));
    bytes = token.bytes();
    if (token.tour().certify()) {
      const agent::Participant& site = *walkers[holder]->participant();
      toured = ToInstanceUnits(instance, site.plan(), site.x());
    }
    if (!recorder.Due()) return true;
    recorder.Record(error(ReadEstimates(instance, walkers, holder)));
    // The agents back off from divergence by themselves.
    if (!trace.reached()) trace.end = Trace::End::kOutOfBudget;
    return true;
  };
  WALKMAN_ASSIGN_OR_RETURN(v1::Result result,
                           agent::RunInProcess(job, sites, instance.graph, observe));
  if (result.state() == v1::BAD_INPUT) return BadInput(result.message());
  if (result.state() == v1::DIVERGED && !trace.reached()) trace.end = Trace::End::kDiverged;
  // The last tour hands every agent the certified x, which may be ahead of their copies.
  if (result.state() == v1::CONVERGED && !trace.reached() && toured.size() > 0) {
    recorder.Record(error({toured, {}}));
  }
  return ProductionRun{std::move(trace), std::move(result)};
}

}  // namespace walkman::sim
