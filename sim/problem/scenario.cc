#include "sim/problem/scenario.h"

#include <cmath>
#include <numeric>

#include "agent/in_process.h"
#include "model/job.h"
#include "model/rows/selection.h"
#include "network/abilities.h"
#include "solver/random.h"

namespace walkman::sim {
namespace {

// The paper gives no value.
constexpr double kLogisticL1 = 0.01;

// Standard normal features x1, x2..., and a target y drawn from row·x_0 for a standard normal x_0.
template <typename DrawTarget>
std::vector<model::SiteOptions> DrawSites(const std::vector<std::string>& names, int rows,
                                          int features, uint64_t seed, DrawTarget draw_target) {
  solver::Random random(seed, 4);
  Vector truth(features);
  for (double& entry : truth) entry = random.Normal();
  std::vector<model::SiteOptions> sites;
  for (const std::string& name : names) {
    table::Table table;
    table.file = name;
    table.rows = rows;
    table.fingerprint = random.Next();
    table.columns.resize(features + 1);
    for (int j = 0; j <= features; ++j) {
      table.columns[j].name = j < features ? absl::StrCat("x", j + 1) : "y";
      table.header.push_back(table.columns[j].name);
    }
    for (int row = 0; row < rows; ++row) {
      double predictor = 0;
      for (int j = 0; j < features; ++j) {
        predictor += truth[j] * table.columns[j].numbers.emplace_back(random.Normal());
      }
      table.columns.back().numbers.push_back(draw_target(predictor, random));
      table.lines.push_back(row + 1);
    }
    sites.push_back(agent::SiteOf(name, std::move(table)));
  }
  return sites;
}

v1::Job GeneratedJob(v1::Job method, v1::Job::Model model) {
  method.set_model(model);
  method.set_target("y");
  method.set_no_intercept(true);
  return method;
}

// The same images with pixels from 0 to 1, stored without their zeros: four fifths of MNIST.
absl::StatusOr<table::Table> SparseImages(const model::SiteOptions& site, const v1::Job& job,
                                          v1::Job& sparse_job) {
  WALKMAN_ASSIGN_OR_RETURN(table::Table dense, site.load(model::ColumnsFor(job)));
  WALKMAN_ASSIGN_OR_RETURN(const model::Selection selection,
                           model::Select(dense, job, {}, site.policy, site.name));
  if (selection.features.empty()) return BadInput(dense.file, " holds no images");
  table::Table images;
  images.file = dense.file;
  images.rows = std::ssize(selection.rows);
  images.lines.resize(images.rows);
  std::iota(images.lines.begin(), images.lines.end(), 1);
  table::SparseRows& sparse = images.sparse.emplace();
  for (const table::Column* column : selection.features) {
    WALKMAN_RETURN_IF_ERROR(model::CheckCells(dense, *column, false));
  }
  for (const int64_t row : selection.rows) {
    for (int j = 0; j < std::ssize(selection.features); ++j) {
      const double pixel = selection.features[j]->numbers[row];
      if (pixel == 0) continue;
      sparse.indices.push_back(j);
      sparse.values.push_back(pixel / 255);
    }
    sparse.starts.push_back(std::ssize(sparse.values));
  }
  sparse_job.set_width(selection.features.size());
  return images;
}

}  // namespace

absl::StatusOr<Scenario> LeastSquaresExperiment(const std::vector<std::string>& names,
                                                solver::Graph graph, v1::Job method) {
  constexpr int kRows = 5;
  const v1::Job job = GeneratedJob(std::move(method), v1::Job::LINEAR);
  if (!model::IsUnpenalized(job)) return BadInput("the least-squares experiment takes no penalty");
  auto sites = DrawSites(names, kRows, 10, job.seed(), [](double mean, solver::Random& random) {
    return mean + std::sqrt(0.1) * random.Normal();
  });
  // The paper's f_i is the sum over an agent's rows, not their mean.
  WALKMAN_ASSIGN_OR_RETURN(Instance instance,
                           MakeInstance(job, sites, std::move(graph), {.loss_factor = kRows}));
  return Scenario{"Least squares", job, std::move(sites), std::move(instance), true, {}};
}

absl::StatusOr<Scenario> LogisticExperiment(const std::vector<std::string>& names,
                                            solver::Graph graph, v1::Job method) {
  v1::Job job = GeneratedJob(std::move(method), v1::Job::LOGISTIC);
  if (job.l1() == 0 && !job.l1_auto()) job.set_l1(kLogisticL1);
  auto sites = DrawSites(names, 10, 5, job.seed(), [](double odds, solver::Random& random) {
    return random.Uniform() <= 1 / (1 + std::exp(-odds)) ? 1.0 : -1.0;
  });
  WALKMAN_ASSIGN_OR_RETURN(Instance instance, MakeInstance(job, sites, std::move(graph), {}));
  std::string note = absl::StrCat("The L1 weight is ", job.l1(), "; the paper gives none.");
  return Scenario{"Sparse logistic regression", job,  std::move(sites),
                  std::move(instance),          true, {note}};
}

absl::StatusOr<Scenario> NnpcaExperiment(std::vector<model::SiteOptions> sites, solver::Graph graph,
                                         v1::Job job) {
  v1::Job sparse_job;
  sparse_job.set_model(v1::Job::NNPCA);
  sparse_job.set_index_base(0);
  std::vector<model::SiteOptions> sparse_sites;
  for (const model::SiteOptions& site : sites) {
    WALKMAN_ASSIGN_OR_RETURN(table::Table images, SparseImages(site, job, sparse_job));
    sparse_sites.push_back(agent::SiteOf(site.name, std::move(images)));
  }
  WALKMAN_ASSIGN_OR_RETURN(Instance instance,
                           MakeInstance(sparse_job, sparse_sites, std::move(graph), {}));
  return Scenario{"Non-negative PCA",
                  std::move(job),
                  std::move(sites),
                  std::move(instance),
                  true,
                  {"Pixels are scaled to run from 0 to 1; the paper does not say."}};
}

absl::StatusOr<Scenario> OwnScenario(std::vector<model::SiteOptions> sites, solver::Graph graph,
                                     v1::Job job) {
  WALKMAN_ASSIGN_OR_RETURN(Instance instance,
                           MakeInstance(job, sites, std::move(graph), {.standardize = true}));
  std::vector<std::string> notes;
  if (!instance.plan.scales().empty()) {
    notes.emplace_back(
        "Every method works on standardised columns, and errors are in those units. Only walkman "
        "pays for the survey that finds them.");
  }
  std::string title = absl::StrCat("Your ", network::ModelName(job), " model");
  return Scenario{std::move(title),    std::move(job), std::move(sites),
                  std::move(instance), false,          std::move(notes)};
}

}  // namespace walkman::sim
