// Stored times have fractions of a second, and the text of a date has none.
#pragma once

#include <cmath>
#include <cstdint>

#include "absl/time/civil_time.h"

namespace walkman::table {

// The last instant of 9999, which databases use for "no end", is not rounded into the year 10000.
inline absl::CivilSecond NearestSecond(absl::CivilSecond start, double seconds) {
  constexpr absl::CivilSecond kLast(9999, 12, 31, 23, 59, 59);
  const bool last = start + static_cast<int64_t>(std::floor(seconds)) == kLast;
  return last ? kLast : start + std::llround(seconds);
}

}  // namespace walkman::table
