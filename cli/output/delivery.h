#pragma once

#include <string>
#include <vector>

#include "cli/flags/flags.h"
#include "walkman/v1/result.pb.h"

namespace walkman::cli {

// Hands a result to the user, as --json and --out ask.
class Delivery {
 public:
  void Declare(Flags& flags);

  // Refuses, before any work is done, an --out that cannot be written or is one of the inputs.
  absl::Status Check(const std::vector<std::string>& inputs = {}) const;

  // Returns the exit status that the result's state calls for.
  absl::StatusOr<int> Deliver(const v1::Result& result) const;

  bool json() const { return json_; }
  bool saves() const { return !out_.empty(); }

 private:
  bool json_ = false;
  std::string out_;
};

}  // namespace walkman::cli
