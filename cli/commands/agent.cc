#include <unistd.h>

#include <cstring>
#include <filesystem>

#include "agent/server/agent_server.h"
#include "base/text.h"
#include "base/threads.h"
#include "cli/commands/commands.h"
#include "cli/flags/link_flags.h"
#include "cli/flags/source_flags.h"
#include "cli/parties/signals.h"
#include "cli/parties/sites.h"
#include "masks/partners.h"
#include "network/members.h"

namespace walkman::cli {
namespace {

// A larger file is not read until a job needs it, so that a restart stays quick.
constexpr uintmax_t kCheckedAtStartBytes = 16 << 20;

// A file may be on a mount that is not up yet. That is a failure and not wrong usage, so that a
// service manager starts the agent again. An empty path is no file.
absl::Status CheckPresent(const std::string& path) {
  if (path.empty() || access(path.c_str(), F_OK) == 0 || errno == EACCES) return absl::OkStatus();
  const std::string why = std::strerror(errno);
  return absl::UnavailableError(absl::StrCat("cannot read ", Printable(path), ": ", why));
}

class AgentCommand final : public Command {
 public:
  explicit AgentCommand(const model::Extensions& extensions) {
    options_.site.extensions = extensions;
  }

  void Declare(Flags& flags) override {
    flags.SettingsGroup("Settings");
    flags
        .Text("--name", "NAME", "The site's name; under --certs, that of its certificate",
              options_.site.name)
        .Required();
    flags.Text("--data", "FILE", "The site's rows; read afresh for each job", source_.path)
        .Required();
    AddAddressFlag(flags, "--coordinator", "HOST:PORT or unix:PATH", coordinator_).Required();
    AddProxyFlag(flags, options_.proxy);
    AddAddressFlag(flags, "--listen",
                   "Where to take tokens; port 0 picks a free one. Default: through the relay",
                   options_.listen);
    AddAddressFlag(flags, "--advertise", "Where neighbours reach it, if not at --listen",
                   options_.advertise);
    flags.Text("--state-dir", "DIR", "Keep the job here, to resume it without the coordinator",
               options_.state_dir);
    flags.Count("--threads", "N", "Default: every core", threads_, 1, 1024);
    security_.Declare(flags);

    model::Policy& policy = options_.site.policy;
    flags.SettingsGroup("What this site allows");
    flags.List("--allow-columns", "A,B", "Refuse a job that uses any other column",
               policy.allow_columns);
    flags.Count("--min-rows", "N", "Refuse a job that would sum fewer rows", policy.min_rows, 0,
                INT64_MAX);
    flags.Count("--min-level-count", "N", "Refuse to name a level that fewer rows have",
                policy.min_level_count, 0, INT64_MAX);
    flags.Switch("--diagonal-only", "Send nothing of size p²; fits then have no standard errors",
                 policy.diagonal_only);
    flags.Switch("--allow-identifiers", "Accept a text column in which nearly every value differs",
                 policy.allow_identifiers);
    flags.Count("--require-private", "N",
                "Refuse any job that is not --private among N sites or more",
                policy.require_private, masks::kFewestSites, network::kMaxAgents);
    flags.Text("--audit-log", "FILE",
               "Append JSON lines on each job; if that fails, refuse the job", options_.audit_log);

    flags.SettingsGroup("Reading the file");
    AddSourceFlags(flags, source_);
  }

  absl::StatusOr<int> Run() override {
    if (threads_ != 0) SetThreadLimit(static_cast<int>(threads_));
    WALKMAN_ASSIGN_OR_RETURN(options_.security, security_.Load());
    WALKMAN_RETURN_IF_ERROR(CheckPresent(source_.path));
    WALKMAN_RETURN_IF_ERROR(CheckPresent(source_.labels));
    WALKMAN_ASSIGN_OR_RETURN(options_.site.load, LoaderFor(source_));
    if (std::error_code error;
        std::filesystem::file_size(source_.path, error) < kCheckedAtStartBytes) {
      WALKMAN_RETURN_IF_ERROR(
          options_.site.load([](const std::string&) { return false; }).status());
    }

    options_.coordinator = *coordinator_;
    const Logger log = options_.log = StandardLogger(options_.site.name);
    options_.site.confide = [log](const std::string& text) { log(Level::kWarning, text); };

    BlockStopSignals();
    WALKMAN_ASSIGN_OR_RETURN(const auto server, agent::AgentServer::Open(std::move(options_)));
    const StopSignal signal([&] { server->Stop(); });
    WALKMAN_RETURN_IF_ERROR(server->Run());
    log(Level::kInfo, "stopped");
    return kSuccess;
  }

 private:
  agent::AgentServer::Options options_;
  table::Source source_;
  std::optional<rpc::Address> coordinator_;

  SecurityFlags security_;
  int64_t threads_ = 0;
};

}  // namespace

std::unique_ptr<Command> NewAgent(const model::Extensions& extensions) {
  return std::make_unique<AgentCommand>(extensions);
}

}  // namespace walkman::cli
