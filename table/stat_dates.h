// Statistics programs store a date as a number, which only its display format tells from others.
#pragma once

#include <optional>
#include <string>

#include "table/signatures.h"

namespace walkman::table {

enum class TimeScale {
  kDays,  // These count from 1960.
  kSeconds,
  kMilliseconds,
  kLeapMilliseconds,  // Leap seconds included.
  kWeeks,
  kMonths,
  kQuarters,
  kHalfYears,
  kSpssSeconds,   // From 14 October 1582.
  kClockSeconds,  // From midnight.
  kClockMilliseconds,
};

// Nothing if the format shows a plain number.
std::optional<TimeScale> TimeScaleOf(StatKind kind, const std::string& format);

// As for a workbook. A period is its first day, and a value too large for a date stays a number.
std::string TimeText(TimeScale scale, double value);

}  // namespace walkman::table
