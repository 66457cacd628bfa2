#pragma once

#include <string>
#include <vector>

#include "cli/flags/flags.h"
#include "walkman/v1/result.pb.h"

namespace walkman::cli {

// Hands a result to the user, as --json, --out and --report ask.
class Delivery {
 public:
  void Declare(Flags& flags);

  // Refuses, before any work is done, an --out or a --report that cannot be written or is one of
  // the inputs.
  absl::Status Check(const std::vector<std::string>& inputs = {}) const;

  // Returns the exit status that the result's state calls for. `command` is what would run the job
  // again, given the job's flags.
  absl::StatusOr<int> Deliver(const v1::Result& result,
                              const std::vector<std::string>& command) const;

  bool json() const { return json_; }
  // The first flag given that writes a file, or null.
  const char* FileFlag() const {
    return !out_.empty() ? "--out" : report_.empty() ? nullptr : "--report";
  }

 private:
  bool json_ = false;
  std::string out_;
  std::string report_;
};

}  // namespace walkman::cli
