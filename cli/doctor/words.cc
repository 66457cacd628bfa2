#include "cli/doctor/words.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/str_cat.h"
#include "absl/time/time.h"

namespace walkman::cli::doctor {

std::string DateText(double seconds_since_1970) {
  return absl::FormatTime("%Y-%m-%d %H:%M UTC",
                          absl::UnixEpoch() + absl::Seconds(seconds_since_1970),
                          absl::UTCTimeZone());
}

std::string SpanText(double seconds) {
  for (const auto& [size, unit] :
       {std::pair(86'400, "day"), std::pair(3600, "hour"), std::pair(60, "minute")}) {
    if (seconds >= 2 * size) return CountText(std::llround(std::min(seconds / size, 1e9)), unit);
  }
  return CountText(seconds > 1 ? std::llround(seconds) : 1, "second");
}

std::string CountText(int64_t count, const std::string& noun) {
  return absl::StrCat(count, " ", noun, count == 1 ? "" : "s");
}

}  // namespace walkman::cli::doctor
