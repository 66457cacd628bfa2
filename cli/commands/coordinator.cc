#include "cli/commands/commands.h"
#include "cli/flags/link_flags.h"
#include "cli/flags/page_flags.h"
#include "cli/flags/topology_flag.h"
#include "cli/parties/signals.h"
#include "coordinator/http/http_server.h"
#include "coordinator/server/coordinator_server.h"
#include "network/members.h"
#include "network/topology.h"

namespace walkman::cli {
namespace {

class CoordinatorCommand final : public Command {
 public:
  void Declare(Flags& flags) override {
    flags.SettingsGroup("Settings");
    AddAddressFlag(flags, "--listen", "HOST:PORT or unix:PATH", listen_).Required();
    flags
        .Count("--agents", "N", "How many agents a job waits for; more may join", agents_, 1,
               network::kMaxAgents)
        .Required();
    AddTopologyFlag(flags, topology_);
    flags.Count("--seed", "S", "Of a random topology. Default: 0", seed_, 0, INT64_MAX);
    flags.Text("--state-dir", "DIR", "Keep members, jobs and results here, across restarts",
               options_.state_dir);
    flags.Switch("--no-relay", "Links between agents are direct, or not at all", no_relay_);
    flags.Switch("--restrict-results", "A site reads only the jobs that it took part in",
                 options_.restrict_results);
    page_.Declare(flags);
    security_.Declare(flags);
  }

  absl::StatusOr<int> Run() override {
    WALKMAN_ASSIGN_OR_RETURN(options_.security, security_.Load());
    WALKMAN_ASSIGN_OR_RETURN(options_.topology, network::ReadTopology(topology_, seed_));
    options_.listen = *listen_;
    options_.relay = !no_relay_;
    options_.agents = static_cast<int>(agents_);
    const Logger log = options_.log = StandardLogger(rpc::kCoordinatorName);
    WALKMAN_ASSIGN_OR_RETURN(auto page_options, page_.Load(options_.security, log));

    BlockStopSignals();
    WALKMAN_ASSIGN_OR_RETURN(const auto server,
                             coordinator::CoordinatorServer::Start(std::move(options_)));
    std::unique_ptr<coordinator::HttpServer> page;
    if (page_options) {
      WALKMAN_ASSIGN_OR_RETURN(page,
                               coordinator::HttpServer::Start(*std::move(page_options), *server));
      const std::string exposure = page_.Exposure();
      log(exposure.empty() ? Level::kInfo : Level::kWarning,
          absl::StrCat("the page and /metrics are at ", page->Url(), exposure));
    }
    const std::string waiting = server->Status({}).message();
    log(Level::kInfo, absl::StrCat("listening at ", server->address().Text(),
                                   waiting.empty() ? "" : "; ", waiting));
    AwaitStopSignal();
    log(Level::kInfo, "stopped");
    return kSuccess;
  }

 private:
  coordinator::CoordinatorServer::Options options_;
  std::optional<rpc::Address> listen_;
  int64_t agents_ = 0;
  std::string topology_;
  int64_t seed_ = 0;
  bool no_relay_ = false;
  PageFlags page_;
  SecurityFlags security_;
};

}  // namespace

std::unique_ptr<Command> NewCoordinator() { return std::make_unique<CoordinatorCommand>(); }

}  // namespace walkman::cli
