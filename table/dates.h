// One text for a date, whichever program stored it.
#pragma once

#include <cstdint>
#include <string>

#include "absl/time/civil_time.h"
#include "table/table.h"

namespace walkman::table {

inline constexpr int64_t kDaySeconds = 86400;

// "2024-01-31", or "2024-01-31 12:30:00" if it is not midnight.
std::string MomentText(absl::CivilSecond moment);

// The same for a valid moment, with any fraction of a second; and its zone, unless it is midnight.
std::string MomentText(const Moment& moment);

absl::CivilSecond CivilOf(const Moment& moment);  // Of a valid one.

// "12:30:00". The hours may pass 23.
std::string ClockText(int64_t seconds);

}  // namespace walkman::table
