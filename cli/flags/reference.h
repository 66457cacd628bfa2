// The commands and their flags, written out for `man` and for shells.
#pragma once

#include <string>
#include <vector>

#include "cli/flags/parser.h"

namespace walkman::cli {

inline constexpr char kPurpose[] = "fits one model to data held at many sites without moving a row";

// Its flags are only to be read: what they would set is gone.
struct Synopsis {
  Usage usage;
  Flags flags;
};

std::string ManPage(const std::vector<Synopsis>& commands, const std::string& version);

// For bash, zsh or fish.
absl::StatusOr<std::string> Completions(const std::vector<Synopsis>& commands,
                                        const std::string& shell);

}  // namespace walkman::cli
