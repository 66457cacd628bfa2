// Runs a job's agents in one process with no network and no faults: the same Walkers, the same
// tokens and the same result as separate processes give for the same seed.
#pragma once

#include <functional>
#include <vector>

#include "agent/walker.h"

namespace walkman::agent {

// Called after an agent has handled the token, which is then as it will be sent; if it forks, for
// each branch. Returning false ends the run as CANCELLED.
using HopObserver = std::function<bool(const v1::Token& token, int holder,
                                       const std::vector<std::unique_ptr<Walker>>& walkers)>;

// Agent k of the graph is sites[k]. Cross-validation is not run here. Nothing waits for the job's
// pace, but that counts as a slow link, and the time that sums take does not.
absl::StatusOr<v1::Result> RunInProcess(const v1::Job& job,
                                        const std::vector<model::SiteOptions>& sites,
                                        const solver::Graph& graph,
                                        const HopObserver& observe = {});

// A site that serves a table held in memory.
model::SiteOptions SiteOf(std::string name, table::Table table);

}  // namespace walkman::agent
