#include "sim/methods/production.h"

#include <algorithm>
#include <set>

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

// Every agent's copy. One that has no estimate yet counts as being at the start.
class Copies {
 public:
  explicit Copies(const Instance& instance)
      : instance_(instance), estimates_{instance.start.replicate(1, instance.agents()), {}} {}

  void Touch(int agent) { touched_.insert(agent); }

  const Estimates& Read(const Walkers& walkers, int holder) {
    estimates_.shared = instance_.start;
    for (const int agent : std::exchange(touched_, {})) {
      const agent::Participant* site = walkers[agent]->participant();
      if (site == nullptr) continue;
      estimates_.copies.col(agent) = ToInstanceUnits(instance_, site->plan(), site->state().y);
      if (agent == holder) estimates_.shared = ToInstanceUnits(instance_, site->plan(), site->x());
    }
    return estimates_;
  }

 private:
  const Instance& instance_;
  Estimates estimates_;
  std::set<int> touched_;  // Since the last Read.
};

// Which hops are under way together: those as deep as each other.
class Levels {
 public:
  // 0 if the token adds no depth; else how many hops the level before it had, or 1.
  int64_t Awaited(const v1::Token& token) {
    const uint64_t depth =
        token.hop() - token.overlap() + (token.has_fork() ? token.fork().depth() - 1 : 0);
    const bool deeper = depth > depth_;
    depth_ = std::max(depth_, depth);
    const int64_t awaited = deeper ? std::max<int64_t>(std::exchange(width_, 0), 1) : 0;
    ++width_;
    return awaited;
  }

 private:
  uint64_t depth_ = 0;
  int64_t width_ = 0;
};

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
  Copies copies(instance);
  Levels levels;
  uint64_t hop = 0;
  uint64_t bytes = 0;
  Vector toured;
  const auto observe = [&](const v1::Token& token, int holder, const Walkers& walkers) {
    if (trace.reached()) return true;
    // A whole token has counted itself, unless a fork has just added its branches too.
    const bool counted = !token.has_fork() && token.hop() == std::exchange(hop, token.hop()) + 1;
    const uint64_t before = std::exchange(bytes, token.bytes());
    recorder.Spend(1, levels.Awaited(token),
                   static_cast<int64_t>(counted ? bytes - before : token.ByteSizeLong()));
    copies.Touch(holder);
    if (token.tour().certify()) {
      const v1::TourPhase& tour = token.tour();
      toured = ToInstanceUnits(
          instance, tour.has_plan() ? tour.plan() : walkers[holder]->participant()->plan(),
          model::View(tour.x()));
    }
    if (!recorder.Due()) return true;
    recorder.Record(error(copies.Read(walkers, holder)));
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
