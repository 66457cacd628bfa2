#pragma once

#include <sys/types.h>

#include <map>
#include <memory>
#include <string>
#include <vector>

#include "model/site.h"
#include "rpc/address.h"

namespace walkman::cli {

// Agent processes on this machine, on Unix sockets in a private folder. The processes and the
// folder go when this object does, or when this process dies in any way.
class LocalAgents {
 public:
  // Forks, so it must come before any thread and any use of gRPC. The agents wait for Release.
  static absl::StatusOr<std::unique_ptr<LocalAgents>> Fork(std::vector<model::SiteOptions> sites,
                                                           bool with_keys);
  ~LocalAgents();

  rpc::Address coordinator() const { return Socket("coordinator"); }  // Where they will look.
  void Release();

  // An error if an agent has died.
  absl::Status Check();

  // Ends the agents now.
  void Kill();

 private:
  LocalAgents() = default;

  // Makes the folder, and the process that removes it.
  absl::Status MakeFolder();

  // The body of an agent's process.
  [[noreturn]] void Serve(model::SiteOptions site, int index, pid_t parent, bool with_key);
  rpc::Address Socket(const std::string& name) const { return {"", 0, folder_ + "/" + name}; }

  std::string folder_;
  pid_t janitor_ = -1;
  int lifeline_ = -1;       // Once every process has closed it, the janitor removes the folder.
  int gate_[2] = {-1, -1};  // Closing its writing end releases the agents.
  std::map<pid_t, std::string> agents_;
};

}  // namespace walkman::cli
