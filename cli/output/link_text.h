// Links and refused joins, for people. Each text is empty if there is nothing to say.
#pragma once

#include <string>

#include "walkman/v1/coordinator.pb.h"

namespace walkman::cli {

// A line of counts, and then a bounded table with the worst first.
std::string DescribeLinks(const v1::NetworkStatus& status);
std::string DescribeLinks(const v1::AgentStatus& status);

std::string DescribeRefusals(const v1::NetworkStatus& status);

}  // namespace walkman::cli
