#include "table/dates.h"

#include <cstdlib>

#include "absl/strings/str_format.h"

namespace walkman::table {

std::string MomentText(absl::CivilSecond moment) {
  const std::string day =
      absl::StrFormat("%04d-%02d-%02d", moment.year(), moment.month(), moment.day());
  const int64_t seconds = moment - absl::CivilSecond(absl::CivilDay(moment));
  return seconds == 0 ? day : day + " " + ClockText(seconds);
}

std::string ClockText(int64_t seconds) {
  const int64_t size = std::abs(seconds);
  return absl::StrFormat("%s%02d:%02d:%02d", seconds < 0 ? "-" : "", size / 3600, size / 60 % 60,
                         size % 60);
}

}  // namespace walkman::table
