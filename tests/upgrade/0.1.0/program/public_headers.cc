// Written against 0.1.0, so it must never be edited to suit a later release.
// Usage: public_headers FOLDER FILE...    Fits y on a, b and c, and predicts the first file.
#include <cstdio>

#include "agent/in_process.h"
#include "base/clock.h"
#include "base/files.h"
#include "base/hash.h"
#include "base/log.h"
#include "base/status.h"
#include "base/storage.h"
#include "base/tabulate.h"
#include "base/text.h"
#include "base/threads.h"
#include "cli/program.h"
#include "model/extensions.h"
#include "model/predict.h"
#include "model/saved_model.h"
#include "solver/design.h"
#include "solver/graph.h"
#include "solver/kernels.h"
#include "solver/linalg.h"
#include "solver/local_step.h"
#include "solver/loss.h"
#include "solver/objective.h"
#include "solver/penalty.h"
#include "solver/random.h"
#include "solver/regularizer.h"
#include "solver/shared_step.h"
#include "solver/update.h"
#include "solver/walk.h"
#include "table/read.h"
#include "table/table.h"

namespace walkman {
namespace {

absl::StatusOr<table::Table> Read(const std::string& path) {
  table::Source source;
  source.path = path;
  return table::ReadTable(source, [](const std::string& name) { return name != "sick"; });
}

absl::StatusOr<v1::Result> Fit(const std::vector<std::string>& files) {
  std::vector<model::SiteOptions> sites;
  for (const std::string& file : files) {
    WALKMAN_ASSIGN_OR_RETURN(table::Table table, Read(file));
    model::SiteOptions site = agent::SiteOf(sites.empty() ? "" : file, std::move(table));
    site.policy = model::Policy{{"a", "b", "c", "y"}, 5, 0, false, false};
    site.extensions = model::Extensions{{}, {}};
    sites.push_back(std::move(site));
  }
  v1::Job job;
  job.set_model(v1::Job::LINEAR);
  job.set_target("y");
  job.set_update(v1::Job::PROX);
  WALKMAN_ASSIGN_OR_RETURN(const solver::Graph graph,
                           solver::GenerateGraph("ring", static_cast<int>(sites.size()), 0));
  int updates = 0;
  const agent::HopObserver observe = [&](const v1::Token& token, int holder,
                                         const std::vector<std::unique_ptr<agent::Walker>>& all) {
    const agent::Walker& walker = *all[holder];
    const agent::Participant* site = walker.participant();
    if (!token.has_walk()) return true;
    ++updates;
    return walker.hops() + 1 == token.hop() && walker.bytes() < token.bytes() &&
           walker.optimality() >= 0 && walker.path_done() == 0 && walker.fingerprint() != 0 &&
           walker.Save().x_size() == 4 && site->plan().rows() > 0 && site->x().size() == 4 &&
           site->state().y.size() == model::View(token.walk().sum()).size() &&
           site->pooled().is_full() && site->stride().size() <= 4 && site->loss().quadratic() &&
           site->regularizer().Value(site->x()) == 0;
  };
  WALKMAN_ASSIGN_OR_RETURN(v1::Result result, agent::RunInProcess(job, sites, graph, observe));
  if (result.state() != v1::CONVERGED || updates == 0) return BadInput(model::ToJson(result));
  return result;
}

absl::Status Run(const std::string& folder, const std::vector<std::string>& files) {
  SetThreadLimit(1);
  WALKMAN_ASSIGN_OR_RETURN(const v1::Result result, Fit(files));
  WALKMAN_ASSIGN_OR_RETURN(const std::unique_ptr<Storage> storage,
                           OpenStateFolder(folder + "/state"));
  WALKMAN_RETURN_IF_ERROR(storage->Save("result", result.SerializeAsString()));
  v1::Result kept;
  WALKMAN_RETURN_IF_ERROR(storage->LoadMessage("result", kept));
  WALKMAN_RETURN_IF_ERROR(WriteFile(folder + "/model.json", model::ToJson(kept)));
  WALKMAN_ASSIGN_OR_RETURN(const v1::Result model, model::LoadModel(folder + "/model.json"));
  WALKMAN_ASSIGN_OR_RETURN(const table::Table table, Read(files[0]));
  WALKMAN_ASSIGN_OR_RETURN(const model::Predictions predictions,
                           model::Predict(model, table, false));
  for (const double mean : predictions.means) std::puts(ShortestText(mean).c_str());
  return absl::OkStatus();
}

}  // namespace
}  // namespace walkman

int main(int argc, char** argv) {
  if (argc < 3) return walkman::cli::Main(argc, argv);
  const absl::Status status = walkman::Run(argv[1], {argv + 2, argv + argc});
  if (status.ok()) return 0;
  walkman::StandardLogger("public_headers")(walkman::Level::kError, walkman::MessageOf(status));
  return 1;
}
