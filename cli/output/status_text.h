// A status, for people.
#pragma once

#include <string>

#include "walkman/v1/coordinator.pb.h"

namespace walkman::cli {

std::string DescribeStatus(const v1::NetworkStatus& status);
std::string DescribeStatus(const v1::AgentStatus& status);

// Shows a job on standard error: a progress line on a terminal, and anywhere a note whenever it
// starts to wait for someone.
class ProgressView {
 public:
  ~ProgressView();
  void Show(const v1::NetworkStatus& status);

 private:
  std::string message_;
};

}  // namespace walkman::cli
