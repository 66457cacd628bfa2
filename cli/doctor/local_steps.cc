#include "cli/doctor/local_steps.h"

#include <pwd.h>
#include <unistd.h>

#include <algorithm>
#include <cstring>
#include <filesystem>
#include <set>

#include "absl/strings/match.h"
#include "base/text.h"
#include "cli/doctor/words.h"
#include "network/members.h"

namespace walkman::cli::doctor {
namespace {

namespace fs = std::filesystem;

// Access is tested as whoever runs the doctor, who may not be the service's user.
std::string ThisUser() {
  const passwd* entry = getpwuid(getuid());
  return absl::StrCat("user ", entry != nullptr ? entry->pw_name : std::to_string(getuid()));
}

absl::Status SettingsFault(const AgentFlags& flags, const Identity& identity) {
  WALKMAN_RETURN_IF_ERROR(network::ValidateAgentName(flags.options.site.name));
  // With --insecure the folder was not read, and the fault is in giving both.
  if (!identity.security.ok())
    return flags.security.insecure() ? identity.security.status() : absl::OkStatus();
  agent::AgentServer::Options options = flags.options;
  options.security = *identity.security;
  return agent::AgentServer::Check(options);
}

std::vector<std::string> ColumnsLacking(const table::Table& table,
                                        const std::vector<std::string>& names) {
  std::vector<std::string> lacking;
  if (table.sparse) return lacking;  // Its features are not in the header.
  std::set<std::string> keys;
  for (const std::string& name : table.header) keys.insert(table::NameKey(name));
  for (const std::string& name : names) {
    if (!keys.contains(table::NameKey(name))) lacking.push_back(name);
  }
  return lacking;
}

// 0, or the errno that says why no file can be made in it.
int FolderFault(const fs::path& folder) {
  return access((folder / ".").c_str(), R_OK | W_OK | X_OK) == 0 ? 0 : errno;
}

fs::path WholePath(const std::string& path) {
  std::error_code error;
  return fs::absolute(path, error).lexically_normal();
}

Finding Unwritable(const std::string& path, int fault, const char* flag) {
  return Failed(absl::StrCat(ThisUser(), " cannot write ", path, ": ", std::strerror(fault)),
                absl::StrCat("Let the agent's user write there, or give another ", flag, "."));
}

}  // namespace

Finding CheckSettings(const AgentFlags& flags, const Identity& identity) {
  const agent::AgentServer::Options& options = flags.options;
  if (const absl::Status status = SettingsFault(flags, identity); !status.ok()) {
    return Failed(MessageOf(status),
                  "Correct that setting. A flag overrides a WALKMAN_ variable, which overrides the "
                  "--config file.");
  }
  return Passed(absl::StrCat("site ", options.site.name, ", which ",
                             options.listen ? "takes inbound connections" : "only dials out"));
}

Finding CheckData(const table::Source& source, const model::Policy& policy) {
  for (const std::string& path : {source.path, source.labels}) {
    if (path.empty() || access(path.c_str(), R_OK) == 0) continue;
    const std::string why = std::strerror(errno);
    return Failed(
        absl::StrCat(ThisUser(), " cannot read ", path, ": ", why),
        "Check the path, that its disk is mounted, and that the agent's user may read it.");
  }
  if (std::error_code error; fs::is_other(source.path, error))
    return Passed(source.path + " is a pipe or a device, and is left unread for the agent");
  const absl::StatusOr<table::Table> table =
      table::ReadTable(source, [](const std::string&) { return false; });
  if (!table.ok()) {
    return Failed(MessageOf(table.status()),
                  "Mend the file, or the flags for reading it. `walkman inspect FILE` takes the "
                  "same flags, and shows how a file is read.");
  }
  const std::string size = absl::StrCat(
      source.path, ": ", CountText(table->rows, "row"),
      table->sparse ? "" : ", " + CountText(static_cast<int64_t>(table->header.size()), "column"));
  if (const auto lacking = ColumnsLacking(*table, policy.allow_columns); !lacking.empty()) {
    return (lacking.size() == policy.allow_columns.size() ? Failed : Warned)(
        absl::StrCat(size, "; it lacks ", ListNames(lacking), ", which --allow-columns names"),
        "Correct --allow-columns, or --rename the file's column. `walkman inspect FILE` lists "
        "them.");
  }
  if (table->rows < policy.min_rows) {
    return Warned(absl::StrCat(size, "; --min-rows is ", policy.min_rows),
                  "This site will refuse every job until the file has that many rows.");
  }
  return Passed(absl::StrCat(size, ", read as ", ThisUser()));
}

Finding CheckStateFolder(const std::string& folder) {
  fs::path nearest = WholePath(folder);
  const bool exists = FolderFault(nearest) != ENOENT;
  while (FolderFault(nearest) == ENOENT && nearest.has_relative_path())
    nearest = nearest.parent_path();
  if (const int fault = FolderFault(nearest)) return Unwritable(folder, fault, "--state-dir");
  return Passed(folder + (exists ? " is writable" : " can be made"));
}

Finding CheckAuditLog(const std::string& path, const std::string& state_folder) {
  if (std::error_code error; fs::is_directory(path, error))
    return Unwritable(path, EISDIR, "--audit-log");
  if (access(path.c_str(), W_OK) == 0) return Passed(path + " is writable");
  if (errno != ENOENT) return Unwritable(path, errno, "--audit-log");
  const fs::path folder = WholePath(path).parent_path();
  const int fault = FolderFault(folder);
  // An agent makes its state folder, and those above it, before it opens the log.
  const bool made = fault == ENOENT && !state_folder.empty() &&
                    (WholePath(state_folder) / "").string().starts_with((folder / "").string());
  return fault == 0 || made ? Passed(path + " can be made")
                            : Unwritable(path, fault, "--audit-log");
}

Finding CheckListen(const rpc::Address& listen, bool& taken) {
  const absl::Status status = listen.CheckFree("--listen");
  if (status.ok()) return Passed(listen.Text() + " is free");
  taken = absl::EndsWith(status.message(), std::strerror(EADDRINUSE));
  if (taken) return Passed(listen.Text() + " is taken, as it is while the agent runs");
  if (listen.path.empty() && absl::EndsWith(status.message(), std::strerror(EACCES)))
    return Failed(MessageOf(status),
                  "Give a port from 1024 up, or let the agent have CAP_NET_BIND_SERVICE.");
  return Failed(MessageOf(status),
                "Give an address of this machine, or leave --listen out to only dial out.");
}

}  // namespace walkman::cli::doctor
