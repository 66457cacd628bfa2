#pragma once

#include <string>

#include "walkman/v1/result.pb.h"

namespace walkman::cli {

// A result as tables for people, without its message and notes.
std::string DescribeResult(const v1::Result& result);

}  // namespace walkman::cli
