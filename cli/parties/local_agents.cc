#include "cli/parties/local_agents.h"

#include <fcntl.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>
#include <cstdlib>
#include <cstring>
#include <filesystem>

#include "agent/server/agent_server.h"
#include "base/text.h"
#include "base/threads.h"
#include "cli/commands/command.h"
#include "cli/output/console.h"
#include "masks/primitives.h"

namespace walkman::cli {
namespace {

constexpr size_t kLongestTempFolder = 70;  // A socket's whole path must fit in 107 bytes.

absl::Status SystemFailure(const std::string& what) {
  return absl::InternalError(absl::StrCat("cannot ", what, ": ", std::strerror(errno)));
}

void AwaitClosing(int pipe) {
  for (char byte = 0; read(pipe, &byte, 1) < 0 && errno == EINTR;) continue;
}

void CloseOnce(int& file) {
  if (file >= 0) close(std::exchange(file, -1));
}

}  // namespace

absl::Status LocalAgents::MakeFolder() {
  const char* temp = std::getenv("TMPDIR");
  const bool usable = temp != nullptr && *temp == '/' && std::strlen(temp) <= kLongestTempFolder &&
                      Printable(temp) == temp &&
                      rpc::Address::Parse(absl::StrCat("unix:", temp), "").ok() &&
                      access(temp, W_OK) == 0;
  std::string folder = absl::StrCat(usable ? temp : "/tmp", "/walkman-XXXXXX");
  int ends[2];
  if (pipe2(ends, O_CLOEXEC) != 0) return SystemFailure("make a pipe");
  lifeline_ = ends[1];
  if (mkdtemp(folder.data()) == nullptr) return SystemFailure("make the folder " + folder);
  folder_ = folder;
  janitor_ = fork();
  if (janitor_ == 0) {
    setsid();  // Out of reach of a signal to the whole process group.
    CloseOnce(lifeline_);
    AwaitClosing(ends[0]);
    std::error_code error;
    std::filesystem::remove_all(folder_, error);
    _exit(0);
  }
  close(ends[0]);
  return janitor_ < 0 ? SystemFailure("start a process") : absl::OkStatus();
}

absl::StatusOr<std::unique_ptr<LocalAgents>> LocalAgents::Fork(
    std::vector<model::SiteOptions> sites, bool with_keys) {
  std::signal(SIGCHLD, SIG_DFL);  // If it were ignored, a dead agent's id could be reused.
  std::unique_ptr<LocalAgents> self(new LocalAgents);
  WALKMAN_RETURN_IF_ERROR(self->MakeFolder());
  if (pipe2(self->gate_, O_CLOEXEC) != 0) return SystemFailure("make a pipe");
  if (with_keys) masks::LoadAlgorithms();
  const pid_t parent = getpid();
  const int count = static_cast<int>(sites.size());
  for (int index = 0; index < count; ++index) {
    const pid_t child = fork();
    if (child < 0) return SystemFailure("start an agent's process");
    if (child > 0) {
      self->agents_[child] = sites[index].name;
      continue;
    }
    // All agents read at once, so they share the cores; on the walk one works at a time.
    model::SiteOptions& site = sites[index];
    site.load = [load = std::move(site.load), cores = ThreadLimit(),
                 count](const table::ColumnFilter& keep) {
      SetThreadLimit(std::max(1, cores / count));
      absl::StatusOr<table::Table> table = load(keep);
      SetThreadLimit(cores);
      return table;
    };
    self->Serve(std::move(site), index, parent, with_keys);
  }
  return self;
}

void LocalAgents::Serve(model::SiteOptions site, int index, pid_t parent, bool with_key) {
  prctl(PR_SET_PDEATHSIG, SIGKILL);
  if (getppid() != parent) _exit(kFailure);
  CloseOnce(gate_[1]);
  AwaitClosing(gate_[0]);
  const std::string name = site.name;
  agent::AgentServer::Options options;
  options.site = std::move(site);
  options.listen = Socket(absl::StrCat(index));
  options.coordinator = coordinator();
  options.makes_key = with_key;
  // Nothing may unwind into the parent's copy of the stack.
  try {
    const auto server = agent::AgentServer::Open(std::move(options));
    const absl::Status status = server.ok() ? (*server)->Run() : server.status();
    Note(absl::StrCat("walkman: site ", name, ": ", status.message()));
  } catch (const std::exception& error) {
    Note(absl::StrCat("walkman: site ", name, ": ", error.what()));
  }
  _exit(kFailure);
}

void LocalAgents::Release() { CloseOnce(gate_[1]); }

absl::Status LocalAgents::Check() {
  for (const auto& [pid, name] : agents_) {
    int status = 0;
    if (waitpid(pid, &status, WNOHANG) != pid) continue;
    const std::string message =
        absl::StrCat("the agent process of site ", name, " ended", WIFSIGNALED(status) ? ": " : "",
                     WIFSIGNALED(status) ? strsignal(WTERMSIG(status)) : "");
    agents_.erase(pid_t{pid});
    return absl::InternalError(message);
  }
  return absl::OkStatus();
}

void LocalAgents::Kill() {
  for (const auto& [pid, name] : agents_) kill(pid, SIGKILL);
  for (const auto& [pid, name] : agents_) waitpid(pid, nullptr, 0);
  agents_.clear();
}

LocalAgents::~LocalAgents() {
  Kill();
  CloseOnce(gate_[0]);
  CloseOnce(gate_[1]);
  CloseOnce(lifeline_);
  if (janitor_ > 0) waitpid(janitor_, nullptr, 0);
  if (std::error_code error; !folder_.empty()) std::filesystem::remove_all(folder_, error);
}

}  // namespace walkman::cli
