#include "table/date_spellings.h"

#include <algorithm>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "table/dates.h"

namespace walkman::table {
namespace {

constexpr size_t kLongestDate = 64;
constexpr const char* kMonthNames[] = {"january",   "february", "march",    "april",
                                       "may",       "june",     "july",     "august",
                                       "september", "october",  "november", "december"};

// A day, a month or a year, as it is written.
struct DateField {
  int value = 0;
  int digits = 0;  // 0 for a month's name.
};

class DateScanner {
 public:
  explicit DateScanner(std::string_view text) : rest_(text) {}

  bool AtEnd() const { return rest_.empty(); }

  bool Take(const char* word) {
    const absl::string_view wanted = word;
    if (!absl::StartsWithIgnoreCase({rest_.data(), rest_.size()}, wanted)) return false;
    rest_.remove_prefix(wanted.size());
    return true;
  }

  // The first of a run of these characters, or 0.
  char TakeRun(std::string_view marks) {
    const size_t run = std::min(rest_.find_first_not_of(marks), rest_.size());
    const char first = run > 0 ? rest_[0] : '\0';
    rest_.remove_prefix(run);
    return first;
  }

  DateField Digits(int most) {
    DateField field;
    for (; field.digits < most && !AtEnd() && absl::ascii_isdigit(rest_[0]); ++field.digits) {
      field.value = 10 * field.value + (rest_[0] - '0');
      rest_.remove_prefix(1);
    }
    return field;
  }

  std::optional<DateField> Field() {
    if (const DateField number = Digits(4); number.digits > 0) return number;
    const size_t letters = std::ranges::find_if_not(rest_, absl::ascii_isalpha) - rest_.begin();
    for (int month = 0; letters >= 3 && month < std::ssize(kMonthNames); ++month) {
      if (!absl::StartsWithIgnoreCase(kMonthNames[month], {rest_.data(), letters})) continue;
      rest_.remove_prefix(letters);
      return DateField{month + 1, 0};
    }
    return {};
  }

  // "9:30", "09:30:15.25" or "9:30 PM", in seconds. Alone it may be a duration, past 24 hours.
  std::optional<double> Clock(bool alone) {
    const DateField hours = Digits(alone ? 4 : 2);
    if (hours.digits == 0 || !Take(":")) return {};
    const DateField minutes = Digits(2);
    const DateField seconds = Take(":") ? Digits(2) : DateField{0, 2};
    if (minutes.digits != 2 || seconds.digits != 2 || minutes.value > 59 || seconds.value > 60)
      return {};
    double time = 60 * minutes.value + seconds.value;
    if (Take(".") || Take(",")) {
      const DateField fraction = Digits(9);
      time += fraction.value / std::pow(10, fraction.digits);
    }
    while (Take(" ") || Take("\u202f")) continue;
    const bool morning = Take("am");
    if (morning || Take("pm")) {
      if (hours.value < 1 || hours.value > 12) return {};
      return time + 3600 * (hours.value % 12 + (morning ? 0 : 12));
    }
    time += 3600 * hours.value;
    return alone || time <= kDaySeconds ? std::optional(time) : std::nullopt;
  }

  // "Z", "UTC", "+01:00", "+0100" or "+01", in seconds east of Greenwich.
  std::optional<int32_t> Zone() {
    TakeRun(" ");
    const bool named = Take("z") || Take("utc") || Take("gmt");
    const bool west = Take("-");
    if (!west && !Take("+")) return named ? std::optional(0) : std::nullopt;
    const int hours = Digits(2).value;
    Take(":");
    const int minutes = Digits(2).value;
    const int seconds = Take(":") ? Digits(2).value : 0;
    return (west ? -1 : 1) * (3600 * hours + 60 * minutes + seconds);
  }

 private:
  std::string_view rest_;
};

// NaN if there is no such day.
double MidnightOf(DateField year, DateField month, DateField day) {
  constexpr int kFirstShortYear = 69;  // As in POSIX and R.
  if ((year.digits != 2 && year.digits != 4) || month.digits > 2 || day.digits == 0 ||
      day.digits > 2) {
    return std::nan("");
  }
  if (year.digits == 2) year.value += year.value < kFirstShortYear ? 2000 : 1900;
  const absl::CivilDay civil(year.value, month.value, day.value);
  if (civil.month() != month.value || civil.day() != day.value) return std::nan("");
  return static_cast<double>((civil - absl::CivilDay(1970)) * kDaySeconds);
}

std::optional<DateSpelling> ReadDay(DateScanner& scanner) {
  std::array<DateField, 3> fields;
  std::array<char, 2> marks{};
  for (size_t k = 0; k < fields.size(); ++k) {
    const std::optional<DateField> field = scanner.Field();
    if (!field) return {};
    fields[k] = *field;
    if (k < marks.size()) marks[k] = scanner.TakeRun("-/., ");
  }
  const auto [first, second, third] = fields;
  const bool named = first.digits == 0 || second.digits == 0;
  const bool parted =
      marks[0] == marks[1] && (marks[0] == '-' || marks[0] == '/' || marks[0] == '.');
  if (!named && !parted) return {};
  const double dmy = MidnightOf(third, second, first);
  const double mdy = MidnightOf(third, first, second);
  // With points, a year of two digits never comes first.
  const bool may_lead = first.digits == 4 || marks[0] != '.';
  const double ymd = may_lead ? MidnightOf(first, second, third) : std::nan("");
  DateSpelling date{.readings = {Moment{dmy}, Moment{mdy}, Moment{ymd}},
                    .any_order = named || first.digits == 4,
                    .short_year = first.digits != 4 && third.digits != 4};
  if (date.any_order) date.readings.fill({first.digits == 4 ? ymd : first.digits == 0 ? mdy : dmy});
  if (std::ranges::none_of(date.readings, &Moment::valid)) return {};
  return date;
}

std::optional<DateSpelling> ReadClockAlone(std::string_view text) {
  DateScanner scanner(text);
  const std::optional<double> time = scanner.Clock(true);
  if (!time || !scanner.AtEnd()) return {};
  DateSpelling clock{.readings = {}, .any_order = true};
  clock.readings.fill({.seconds = *time, .clock = true});
  return clock;
}

}  // namespace

std::optional<Moment> DateSpelling::Sole() const {
  std::optional<Moment> sole;
  for (const Moment& reading : readings) {
    if (!reading.valid()) continue;
    if (sole && sole->seconds != reading.seconds) return {};
    sole = reading;
  }
  return sole;
}

std::optional<DateSpelling> ParseDate(std::string_view text) {
  if (text.size() > kLongestDate) return {};
  DateScanner scanner(text);
  std::optional<DateSpelling> date = ReadDay(scanner);
  if (!date) return ReadClockAlone(text);
  if (scanner.AtEnd()) return date;
  if (scanner.TakeRun(" ,:Tt") == '\0') return {};
  const std::optional<double> time = scanner.Clock(false);
  const std::optional<int32_t> zone = scanner.Zone();
  if (!time || !scanner.AtEnd()) return {};
  for (Moment& reading : date->readings) {
    reading.seconds += *time;
    reading.zone = zone;
  }
  return date;
}

}  // namespace walkman::table
