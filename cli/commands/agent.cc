#include <unistd.h>

#include <cstring>
#include <filesystem>

#include "agent/server/agent_server.h"
#include "base/text.h"
#include "base/threads.h"
#include "cli/commands/commands.h"
#include "cli/doctor/last_knock.h"
#include "cli/flags/agent_flags.h"
#include "cli/parties/signals.h"
#include "cli/parties/sites.h"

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
    flags_.options.site.extensions = extensions;
  }

  void Declare(Flags& flags) override { flags_.Declare(flags); }

  absl::StatusOr<int> Run() override {
    agent::AgentServer::Options options = flags_.options;
    const table::Source& source = flags_.source;
    if (flags_.threads != 0) SetThreadLimit(static_cast<int>(flags_.threads));
    absl::StatusOr<rpc::Security> security = flags_.security.Load();
    if (!security.ok()) return doctor::AnnounceLapse(flags_, security.status());
    options.security = *std::move(security);
    WALKMAN_RETURN_IF_ERROR(CheckPresent(source.path));
    WALKMAN_RETURN_IF_ERROR(CheckPresent(source.labels));
    WALKMAN_ASSIGN_OR_RETURN(options.site.load, LoaderFor(source));
    if (std::error_code error;
        std::filesystem::file_size(source.path, error) < kCheckedAtStartBytes) {
      WALKMAN_RETURN_IF_ERROR(options.site.load([](const std::string&) { return false; }).status());
    }
    const Logger log = options.log = StandardLogger(options.site.name);
    options.site.confide = [log](const std::string& text) { log(Level::kWarning, text); };

    BlockStopSignals();
    WALKMAN_ASSIGN_OR_RETURN(const auto server, agent::AgentServer::Open(std::move(options)));
    const StopSignal signal([&] { server->Stop(); });
    if (const absl::Status ending = server->Run(); !ending.ok())
      return doctor::ExplainDismissal(flags_, ending);
    log(Level::kInfo, "stopped");
    return kSuccess;
  }

 private:
  AgentFlags flags_;
};

}  // namespace

std::unique_ptr<Command> NewAgent(const model::Extensions& extensions) {
  return std::make_unique<AgentCommand>(extensions);
}

}  // namespace walkman::cli
