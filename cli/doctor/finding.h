#pragma once

#include <string>
#include <utility>

namespace walkman::cli::doctor {

// What one step observed. Guesses at the cause belong in the remedy.
struct Finding {
  enum class State { kOk, kWarning, kFailed };

  bool failed() const { return state == State::kFailed; }

  State state = State::kOk;
  std::string detail;
  std::string remedy;  // Whole sentences; empty if all is well.
};

inline Finding Passed(std::string detail) { return {Finding::State::kOk, std::move(detail), ""}; }

inline Finding Warned(std::string detail, std::string remedy) {
  return {Finding::State::kWarning, std::move(detail), std::move(remedy)};
}

inline Finding Failed(std::string detail, std::string remedy) {
  return {Finding::State::kFailed, std::move(detail), std::move(remedy)};
}

}  // namespace walkman::cli::doctor
