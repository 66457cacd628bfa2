// Times and counts, as the doctor words them.
#pragma once

#include <cstdint>
#include <string>

namespace walkman::cli::doctor {

std::string DateText(double seconds_since_1970);  // "2031-03-04 12:30 UTC"
std::string SpanText(double seconds);             // "5 minutes", in the largest unit that suits.
std::string CountText(int64_t count, const std::string& noun);  // "1 row", "2 rows"

}  // namespace walkman::cli::doctor
