#pragma once

#include <string>

#include "cli/flags/flags.h"

namespace walkman::cli {

// Exit statuses.
constexpr int kSuccess = 0;
constexpr int kFailure = 1;
constexpr int kBadUsage = 2;
constexpr int kStoppedEarly = 3;

class Command {
 public:
  virtual ~Command() = default;

  virtual void Declare(Flags& flags) = 0;

  // Returns the exit status. The caller prints an error, and exits with 2 if the user's input is at
  // fault (InvalidArgument, NotFound, AlreadyExists or FailedPrecondition), else with 1.
  virtual absl::StatusOr<int> Run() = 0;
};

}  // namespace walkman::cli
