#include "table/dates.h"

#include <algorithm>
#include <cstdlib>

#include "absl/strings/str_format.h"

namespace walkman::table {

std::string MomentText(absl::CivilSecond moment) {
  const std::string day =
      absl::StrFormat("%04d-%02d-%02d", moment.year(), moment.month(), moment.day());
  const int64_t seconds = moment - absl::CivilSecond(absl::CivilDay(moment));
  return seconds == 0 ? day : day + " " + ClockText(seconds);
}

absl::CivilSecond CivilOf(const Moment& moment) {
  return absl::CivilSecond(1970) + static_cast<int64_t>(std::floor(moment.seconds));
}

std::string MomentText(const Moment& moment) {
  const double whole = std::floor(moment.seconds);
  const auto micros = std::min<int64_t>(std::llround((moment.seconds - whole) * 1e6), 999'999);
  const bool midnight = std::fmod(whole, kDaySeconds) == 0;
  std::string text =
      moment.clock ? ClockText(static_cast<int64_t>(whole)) : MomentText(CivilOf(moment));
  if (micros > 0)
    absl::StrAppendFormat(&text, "%s.%06d", midnight && !moment.clock ? " 00:00:00" : "", micros);
  if (moment.zone && !midnight) {
    const int minutes = std::abs(*moment.zone) / 60;
    absl::StrAppendFormat(&text, "%c%02d:%02d", *moment.zone < 0 ? '-' : '+', minutes / 60,
                          minutes % 60);
  }
  return text;
}

std::string ClockText(int64_t seconds) {
  const int64_t size = std::abs(seconds);
  return absl::StrFormat("%s%02d:%02d:%02d", seconds < 0 ? "-" : "", size / 3600, size / 60 % 60,
                         size % 60);
}

}  // namespace walkman::table
