#include "table/stat_dates.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/ascii.h"
#include "absl/strings/str_split.h"
#include "base/text.h"
#include "table/dates.h"
#include "table/nearest_second.h"

namespace walkman::table {
namespace {

constexpr absl::CivilSecond kStart1960(1960, 1, 1);

// Such as %td, %-tcHH:MM or the older %d.
std::optional<TimeScale> StataScale(std::string_view format) {
  format.remove_prefix(std::min(format.find_first_not_of("%-"), format.size()));
  if (format.starts_with('d') || format.starts_with("td")) return TimeScale::kDays;
  if (format.starts_with("tc") && format.size() > 2 &&
      format.find_first_of("CYyJjNnDd", 2) == std::string_view::npos) {
    return TimeScale::kClockMilliseconds;
  }
  static constexpr std::pair<std::string_view, TimeScale> kScales[] = {
      {"tc", TimeScale::kMilliseconds}, {"tC", TimeScale::kLeapMilliseconds},
      {"tw", TimeScale::kWeeks},        {"tm", TimeScale::kMonths},
      {"tq", TimeScale::kQuarters},     {"th", TimeScale::kHalfYears}};
  for (const auto& [start, scale] : kScales) {
    if (format.starts_with(start)) return scale;
  }
  return {};
}

bool IsListed(const std::string& name, const char* names) {
  const std::vector<absl::string_view> all = absl::StrSplit(names, ' ');
  return std::find(all.begin(), all.end(), name) != all.end();
}

std::optional<TimeScale> SasScale(const std::string& name) {
  if (IsListed(name, "TIME TIMEAMPM TOD HHMM MMSS E8601TM B8601TM IS8601TM NLTIME NLTIMAP")) {
    return TimeScale::kClockSeconds;
  }
  if (name.starts_with("NLDATM") ||
      IsListed(name,
               "DATETIME DATEAMPM MDYAMPM DTDATE DTMONYY DTWKDATX DTYEAR DTYYQC EURDFDT "
               "E8601DT B8601DT IS8601DT E8601DN B8601DN IS8601DN E8601DZ B8601DZ IS8601DZ")) {
    return TimeScale::kSeconds;
  }
  // These take a last letter that names the separator.
  constexpr char kSeparated[] = "DDMMYY MMDDYY YYMMDD MMYY YYMM YYQ YYQR";
  const bool lettered =
      !name.empty() && std::string_view("BCDNPS").find(name.back()) != std::string_view::npos;
  if (name.starts_with("NLDATE") || IsListed(name, kSeparated) ||
      (lettered && IsListed(name.substr(0, name.size() - 1), kSeparated)) ||
      IsListed(name,
               "DATE E8601DA B8601DA IS8601DA JULIAN MONYY YYMON WEEKDATE WEEKDATX WORDDATE "
               "WORDDATX EURDFDD EURDFDE EURDFMY EURDFWDX EURDFWKX MINGUO NENGO")) {
    return TimeScale::kDays;
  }
  return {};
}

// How many of the first `seconds` since 1960 were leap seconds.
int64_t LeapSecondsIn(int64_t seconds) {
  // One was added just before each of these months, given as year and month.
  static constexpr int kMonths[] = {197207, 197301, 197401, 197501, 197601, 197701, 197801,
                                    197901, 198001, 198107, 198207, 198307, 198507, 198801,
                                    199001, 199101, 199207, 199307, 199407, 199601, 199707,
                                    199901, 200601, 200901, 201207, 201507, 201701};
  int64_t leaps = 0;
  for (const int month : kMonths) {
    if (kStart1960 + (seconds - leaps) >= absl::CivilSecond(month / 100, month % 100, 1)) ++leaps;
  }
  return leaps;
}

}  // namespace

std::optional<TimeScale> TimeScaleOf(StatKind kind, const std::string& format) {
  if (kind == StatKind::kStata) return StataScale(format);
  // Without the width and decimals that end it, as in DATETIME20.2.
  const std::string name =
      absl::AsciiStrToUpper(format.substr(0, format.find_last_not_of("0123456789. ") + 1));
  if (kind == StatKind::kSas || kind == StatKind::kSasTransport) return SasScale(name);
  if (IsListed(name, "TIME MTIME")) return TimeScale::kClockSeconds;
  if (IsListed(name, "DATE ADATE EDATE JDATE SDATE QYR MOYR WKYR DATETIME YMDHMS")) {
    return TimeScale::kSpssSeconds;
  }
  return {};
}

std::string TimeText(TimeScale scale, double value) {
  // Beyond the year 9999 even in milliseconds, and far from any overflow below.
  if (!(std::abs(value) < 1e15)) return ShortestText(value);
  const auto count = static_cast<int64_t>(std::floor(value));
  const absl::CivilMonth january(kStart1960);
  absl::CivilSecond moment;
  switch (scale) {
    case TimeScale::kClockSeconds:
      return ClockText(std::llround(value));
    case TimeScale::kClockMilliseconds:
      if (value > -500 && value < kDaySeconds * 1000) {
        return ClockText(std::min<int64_t>(std::llround(value / 1000), kDaySeconds - 1));
      }
      [[fallthrough]];
    case TimeScale::kMilliseconds:
      moment = NearestSecond(kStart1960, value / 1000);
      break;
    case TimeScale::kLeapMilliseconds:
      moment = NearestSecond(kStart1960 - LeapSecondsIn(std::llround(value / 1000)), value / 1000);
      break;
    case TimeScale::kSeconds:
      moment = NearestSecond(kStart1960, value);
      break;
    case TimeScale::kSpssSeconds:
      moment = NearestSecond(absl::CivilSecond(1582, 10, 14), value);
      break;
    case TimeScale::kDays:
      moment = absl::CivilDay(kStart1960) + count;
      break;
    case TimeScale::kWeeks: {  // Stata starts the first of 52 on every New Year's Day.
      const int64_t week = (count % 52 + 52) % 52;
      moment = absl::CivilDay(1960 + (count - week) / 52, 1, 1) + 7 * week;
      break;
    }
    case TimeScale::kMonths:
      moment = january + count;
      break;
    case TimeScale::kQuarters:
      moment = january + 3 * count;
      break;
    case TimeScale::kHalfYears:
      moment = january + 6 * count;
      break;
  }
  return moment.year() >= 1 && moment.year() <= 9999 ? MomentText(moment) : ShortestText(value);
}

}  // namespace walkman::table
