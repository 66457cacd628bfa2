// What is simulated: one of the experiments in section VI of the paper, or a user's own job.
#pragma once

#include <string>
#include <vector>

#include "sim/problem/instance.h"

namespace walkman::sim {

constexpr int kPaperAgents = 50;
constexpr int kPaperImages = 1000;  // At each agent in the NN-PCA experiment.

struct Scenario {
  std::string title;
  v1::Job job;  // With `sites`, what the real agents are given.
  std::vector<model::SiteOptions> sites;
  Instance instance;
  bool from_paper = false;  // The paper fixes the incremental methods' steps.
  std::vector<std::string> notes;
};

// In each, agent k of the graph is site k. `method` holds any flags of the job that say how the
// real agents walk and, for the logistic experiment, an l1.

// A_i is 5 by 10 and standard normal; b_i = A_i x_0 + noise of variance 0.1.
absl::StatusOr<Scenario> LeastSquaresExperiment(const std::vector<std::string>& names,
                                                solver::Graph graph, v1::Job method);

// Ten rows of five standard normal features an agent, with an L1 penalty.
absl::StatusOr<Scenario> LogisticExperiment(const std::vector<std::string>& names,
                                            solver::Graph graph, v1::Job method);

// `sites` hold images whose pixels run from 0 to 255, and `job` is their NN-PCA.
absl::StatusOr<Scenario> NnpcaExperiment(std::vector<model::SiteOptions> sites, solver::Graph graph,
                                         v1::Job job);

absl::StatusOr<Scenario> OwnScenario(std::vector<model::SiteOptions> sites, solver::Graph graph,
                                     v1::Job job);

}  // namespace walkman::sim
