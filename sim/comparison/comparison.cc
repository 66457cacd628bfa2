#include "sim/comparison/comparison.h"

#include <algorithm>

#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "base/text.h"
#include "sim/comparison/search.h"
#include "sim/methods/methods.h"
#include "sim/methods/network.h"
#include "sim/methods/production.h"

namespace walkman::sim {
namespace {

enum Need : unsigned {
  kTwoWay = 1,
  kSmooth = 2,
  kPenalty = 4,
  kQuadratic = 8,
  kSmall = 16,
  kConvex = 32,
};

struct Listing {
  const char* name;
  unsigned needs;
  Contender (*prepare)(const Instance&);  // Null for the agents' real protocol.
  double paper_value = 0;                 // The setting, where the paper fixes it.
};

constexpr Listing kListings[] = {
    {"walkman", 0, nullptr},
    {"walkman-prox", kConvex, nullptr},
    {"walkman-gradient", 0, nullptr},
    {"walkman-plain", 0, [](const Instance& instance) { return PlainWalkman(instance, false); }},
    {"walkman-plain-gradient", 0,
     [](const Instance& instance) { return PlainWalkman(instance, true); }},
    {"d-admm", kTwoWay, DecentralizedAdmm},
    {"extra", kTwoWay | kSmooth, Extra},
    {"pg-extra", kTwoWay | kPenalty, Extra},
    {"exact-diffusion", kTwoWay | kSmooth, ExactDiffusion},
    {"diging", kTwoWay | kSmooth | kSmall, Diging},
    {"esdacd", kTwoWay | kSmooth | kQuadratic | kSmall, Esdacd},
    {"rw-admm", kTwoWay | kSmooth | kSmall, RandomWalkAdmm},
    {"rw-incremental", kTwoWay,
     [](const Instance& instance) { return Incremental(instance, false); }, 0.001},
    {"rw-incremental-decaying", kTwoWay,
     [](const Instance& instance) { return Incremental(instance, true); }, 0.01},
};

// The first need that the instance does not meet, in words; empty if there is none.
std::string Obstacle(unsigned needs, const Instance& instance, bool two_way) {
  const bool small =
      instance.agents() <= 1000 && CountArcs(instance.graph) * instance.size() <= 2e7;
  const std::pair<bool, const char*> obstacles[] = {
      {(needs & kTwoWay) != 0 && !two_way, "needs links that are the same both ways"},
      {(needs & kSmooth) != 0 && !instance.smooth, "runs only without a penalty or constraint"},
      {(needs & kPenalty) != 0 && instance.smooth, "is extra when there is no penalty"},
      {(needs & kQuadratic) != 0 && !instance.shares[0].loss->quadratic(),
       "needs a strongly convex loss"},
      {(needs & kSmall) != 0 && !small,
       "is limited to 1,000 agents and 20 million numbers over all links"},
      {(needs & kConvex) != 0 && instance.concave, "is too slow for this model"},
  };
  for (const auto& [blocks, reason] : obstacles) {
    if (blocks) return reason;
  }
  return "";
}

// A few seconds of work, but enough for a well-posed problem to show its rate.
int64_t DefaultBudget(const Instance& instance) {
  int64_t cells = 0;
  for (const solver::Objective& share : instance.shares) {
    // An exponential costs as much as some dozens of multiplications.
    cells += share.design.stored() + (share.loss->quadratic() ? 0 : 50 * share.design.rows());
  }
  const int64_t round = cells + int64_t{2000} * instance.agents();
  return std::clamp<int64_t>(3'000'000'000 / round, 400, 20'000);
}

absl::StatusOr<Entry> RunAgents(const Scenario& scenario, const std::string& name,
                                const Limits& limits) {
  v1::Job job = scenario.job;
  if (name == "walkman-prox") job.set_update(v1::Job::PROX);
  if (name == "walkman-gradient") job.set_update(v1::Job::GRADIENT);
  WALKMAN_ASSIGN_OR_RETURN(ProductionRun run,
                           RunProduction(scenario.instance, job, scenario.sites, limits));
  const v1::Result& result = run.result;
  std::string note =
      result.state() == v1::CONVERGED
          ? absl::StrFormat("left alone, it certifies its answer and stops after %d hops",
                            result.hops())
          : absl::StrFormat("left alone, it ends as %s after %d hops",
                            v1::State_Name(result.state()), result.hops());
  if (result.depth() < result.hops()) absl::StrAppend(&note, ", ", result.depth(), " deep");
  const bool given = job.tokens() != 0 || job.pace() != 0 || job.plain() || job.beta() != 0 ||
                     job.relaxation() != 0 || job.metric() != v1::Job::METRIC_AUTO ||
                     job.walk() != v1::Job::WALK_AUTO ||
                     scenario.job.update() != v1::Job::UPDATE_AUTO;
  return Entry{name, given ? "your flags" : "untuned", std::move(note), std::move(run.trace),
               result.depth()};
}

Entry RunListed(const Scenario& scenario, const Listing& listing, Limits limits) {
  const Contender contender = listing.prepare(scenario.instance);
  Tuned tuned{listing.paper_value, {}};
  // The incremental methods never arrive, so they would always spend their whole budget.
  if (listing.paper_value != 0) limits.updates = (limits.updates + 3) / 4;
  if (listing.paper_value != 0 && scenario.from_paper) {
    tuned.trace = RunMethod(scenario.instance, contender, tuned.value, limits);
  } else {
    tuned = TuneMethod(scenario.instance, contender, limits);
  }
  return {listing.name, absl::StrFormat("%s %.3g", contender.setting, tuned.value), contender.note,
          std::move(tuned.trace)};
}

}  // namespace

std::vector<std::string> MethodNames() {
  std::vector<std::string> names;
  for (const Listing& listing : kListings) names.emplace_back(listing.name);
  return names;
}

absl::Status ValidateOptions(const ComparisonOptions& options) {
  if (!(options.tolerance >= 1e-10 && options.tolerance < 1)) {
    return BadInput("--tol is ", options.tolerance, "; simulate takes from 1e-10 to below 1");
  }
  if (options.budget < 0 || options.budget > kMaxBudget) {
    return BadInput("--budget is ", options.budget, "; it must be between 1 and ", kMaxBudget);
  }
  const std::vector<std::string> names = MethodNames();
  for (const std::string& method : options.methods) {
    if (std::ranges::count(names, method) == 0) {
      return BadInput("--methods names ", Quoted(method), "; the methods are ",
                      absl::StrJoin(names, ", "));
    }
  }
  return absl::OkStatus();
}

absl::StatusOr<Comparison> Compare(const Scenario& scenario, const ComparisonOptions& options) {
  WALKMAN_RETURN_IF_ERROR(ValidateOptions(options));
  const Instance& instance = scenario.instance;
  Comparison comparison{scenario.title,
                        instance.concave ? "relative optimality gap" : "relative error",
                        instance.agents(),
                        CountArcs(instance.graph),
                        instance.size(),
                        scenario.job.seed(),
                        options.tolerance,
                        options.budget != 0 ? options.budget : DefaultBudget(instance),
                        {},
                        scenario.notes};
  const bool two_way = IsUndirected(instance.graph);
  if (!two_way) {
    comparison.notes.emplace_back("Only Walkman runs: the others need links that work both ways.");
  }
  std::vector<const Listing*> chosen;
  for (const Listing& listing : kListings) {
    const bool named = std::ranges::count(options.methods, listing.name) > 0;
    const std::string obstacle = Obstacle(listing.needs, instance, two_way);
    if (named && !obstacle.empty()) return BadInput("--methods: ", listing.name, " ", obstacle);
    if (named || (options.methods.empty() && obstacle.empty())) chosen.push_back(&listing);
  }

  const Limits limits{options.tolerance, comparison.budget * instance.agents(), comparison.seed};
  for (const Listing* listing : chosen) {
    if (options.on_start) options.on_start(listing->name);
    if (listing->prepare != nullptr) {
      comparison.entries.push_back(RunListed(scenario, *listing, limits));
    } else {
      WALKMAN_ASSIGN_OR_RETURN(Entry entry, RunAgents(scenario, listing->name, limits));
      comparison.entries.push_back(std::move(entry));
    }
  }
  return comparison;
}

}  // namespace walkman::sim
