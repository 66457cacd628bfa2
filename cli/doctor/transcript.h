#pragma once

#include <string>
#include <vector>

#include "cli/doctor/finding.h"

namespace walkman::cli::doctor {

// Prints a line for each step as it ends, or else one JSON object at the close.
class Transcript {
 public:
  explicit Transcript(bool json) : json_(json) {}

  void Add(const std::string& step, const Finding& finding);

  // `route` is "direct", "relayed" or "down".
  void AddNeighbour(const std::string& name, const std::string& route, const Finding& finding);

  void Close() const;

  bool failed() const { return failed_; }

 private:
  void Record(const std::string& step, const Finding& finding, const std::string& more_json);

  const bool json_;
  bool failed_ = false;
  int warnings_ = 0;
  std::vector<std::string> objects_;
};

}  // namespace walkman::cli::doctor
