// Splits a command line by its flags, and writes --help. The only user of CLI11.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "cli/flags/flags.h"

namespace walkman::cli {

struct Usage {
  std::string name;
  std::string summary;
  std::string example;
};

struct Parsed {
  std::string help;                                        // If it was asked for.
  std::map<std::string, std::vector<std::string>> values;  // Of the flags given, by name.
};

absl::StatusOr<Parsed> Parse(const Usage& usage, const Flags& flags,
                             std::vector<std::string> words);

// "did you mean CHOICE? " if `word` looks like a slip for one, else nothing.
std::string Suggestion(const std::string& word, const std::vector<std::string>& choices);

}  // namespace walkman::cli
