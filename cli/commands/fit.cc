#include <algorithm>
#include <atomic>
#include <cstdio>

#include "base/text.h"
#include "cli/commands/commands.h"
#include "cli/flags/job_flags.h"
#include "cli/flags/source_flags.h"
#include "cli/flags/topology_flag.h"
#include "cli/output/delivery.h"
#include "cli/output/status_text.h"
#include "cli/parties/local_agents.h"
#include "cli/parties/signals.h"
#include "cli/parties/sites.h"
#include "coordinator/server/coordinator_server.h"
#include "model/job.h"
#include "model/saved_model.h"
#include "network/topology.h"

namespace walkman::cli {
namespace {

constexpr double kGlanceSeconds = 0.1;

bool TellStatus(v1::NetworkStatus status) {
  status.clear_agents();
  status.clear_abilities();
  return std::fputs((model::ToJson(status) + "\n").c_str(), stderr) != EOF;
}

class FitCommand final : public Command {
 public:
  explicit FitCommand(const model::Extensions& extensions) : extensions_(extensions) {}

  void Declare(Flags& flags) override {
    flags.Arguments("FILE", "Each site's data: CSV, Excel, Stata, SPSS, SAS, IDX or LIBSVM", files_)
        .Required();
    AddJobFlags(flags, job_);
    flags.Group("Sites");
    AddDealingFlags(flags, dealing_);
    AddTopologyFlag(flags, topology_);
    flags.Switch("--allow-identifiers", "Accept a text column in which nearly every value differs",
                 policy_.allow_identifiers);
    flags.Group("Reading files");
    AddSourceFlags(flags, format_);
    flags.Record(command_);
    delivery_.Declare(flags);
    flags.Group("Output");
    flags.Switch("--json-progress",
                 "Print the status to standard error as JSON lines; stop if nobody reads them",
                 json_progress_);
  }

  absl::StatusOr<int> Run() override {
    WALKMAN_RETURN_IF_ERROR(model::ValidateJob(job_));
    WALKMAN_RETURN_IF_ERROR(delivery_.Check(files_));
    coordinator::CoordinatorServer::Options options;
    WALKMAN_ASSIGN_OR_RETURN(options.topology, network::ReadTopology(topology_, job_.seed()));
    WALKMAN_ASSIGN_OR_RETURN(std::vector<model::SiteOptions> sites,
                             MakeSites(files_, format_, dealing_, job_));
    std::vector<std::string> names;
    for (model::SiteOptions& site : sites) {
      site.policy = policy_;
      site.extensions = extensions_;
      names.push_back(site.name);
    }
    // No site can join later, so a name without one is a slip that would drop its edges.
    for (const std::string& name : network::NamesIn(options.topology)) {
      if (std::ranges::binary_search(names, name)) continue;
      return BadInput("--topology names ", Quoted(name), ", but the sites are ", ListNames(names));
    }
    for (const std::string& name : job_.sites()) {
      if (std::ranges::binary_search(names, name)) continue;
      return BadInput("--sites names ", Quoted(name), ", but the sites are ", ListNames(names));
    }
    std::erase_if(
        sites, [&](const model::SiteOptions& site) { return !model::TakesPart(job_, site.name); });
    std::erase_if(names, [&](const std::string& name) { return !model::TakesPart(job_, name); });
    WALKMAN_RETURN_IF_ERROR(network::BuildGraph(options.topology, names).status());
    options.agents = static_cast<int>(sites.size());
    WALKMAN_ASSIGN_OR_RETURN(v1::Result result, Fit(std::move(sites), std::move(options)));
    if (result.has_recipe() && !dealing_.split_by.empty() && result.format_version() > 2) {
      result.mutable_recipe()->set_site_column(dealing_.split_by);
    }
    return delivery_.Deliver(result, command_);
  }

 private:
  absl::StatusOr<v1::Result> Fit(std::vector<model::SiteOptions> sites,
                                 coordinator::CoordinatorServer::Options options) {
    BlockStopSignals();
    WALKMAN_ASSIGN_OR_RETURN(const auto agents,
                             LocalAgents::Fork(std::move(sites), job_.private_()));
    std::atomic<bool> interrupted = false;
    const StopSignal signal([&] { interrupted = true; });
    options.listen = agents->coordinator();
    WALKMAN_ASSIGN_OR_RETURN(const auto server,
                             coordinator::CoordinatorServer::Start(std::move(options)));
    WALKMAN_ASSIGN_OR_RETURN(const uint64_t job, server->Submit(job_));
    agents->Release();

    ProgressView view;
    absl::Status health;
    while (health.ok() && !interrupted && !server->AwaitEnd(kGlanceSeconds)) {
      health = agents->Check();
      v1::NetworkStatus status = server->Status({});
      status.clear_message();  // Agents here are never away, only slow to start.
      if (!json_progress_) {
        view.Show(status);
      } else if (!TellStatus(std::move(status))) {
        interrupted = true;
      }
    }
    agents->Kill();
    const bool cut_short = server->Cancel(job).ok();
    WALKMAN_ASSIGN_OR_RETURN(v1::Result result, server->Result(job));
    if (cut_short) {
      result.set_state(interrupted ? v1::CANCELLED : v1::FAILED);
      result.set_message(interrupted ? "interrupted" : ValidUtf8(MessageOf(health)));
    }
    return result;
  }

  const model::Extensions& extensions_;
  std::vector<std::string> files_;
  v1::Job job_;
  Dealing dealing_;
  std::string topology_;
  model::Policy policy_;
  table::Source format_;
  std::vector<std::string> command_ = {"walkman", "fit"};
  Delivery delivery_;
  bool json_progress_ = false;
};

}  // namespace

std::unique_ptr<Command> NewFit(const model::Extensions& extensions) {
  return std::make_unique<FitCommand>(extensions);
}

}  // namespace walkman::cli
