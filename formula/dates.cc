#include "formula/dates.h"

#include <unordered_map>

#include "formula/cells.h"
#include "table/date_spellings.h"
#include "table/dates.h"

namespace walkman::formula {
namespace {

using table::Column;
using table::kDaySeconds;
using table::Moment;

constexpr double kFurthestSeconds = 1e12;  // Some 30,000 years.

// Not valid unless the number is a day from 1800 to 2199, written as 20201231.
Moment DayOfDigits(double number) {
  if (!(number >= 1800'00'00 && number < 2200'00'00) || number != std::floor(number)) return {};
  const int digits = static_cast<int>(number);
  const absl::CivilDay day(digits / 10'000, digits / 100 % 100, digits % 100);
  if (day.month() != digits / 100 % 100 || day.day() != digits % 100) return {};
  return {static_cast<double>((day - absl::CivilDay(1970)) * kDaySeconds)};
}

// A cell in a sum: a date, or a number of days, which a time of day is too.
struct Summand {
  bool IsGap() const { return date == nullptr && std::isnan(days); }

  const Moment* date = nullptr;
  double days = std::nan("");
};

absl::StatusOr<std::vector<Summand>> SummandsOf(const Operand& operand, Faults& faults) {
  WALKMAN_RETURN_IF_ERROR(CheckDates(operand, faults));
  RemarkOnPlaceholders(operand, faults);
  const Column& cells = operand.cells;
  const std::vector<double> of_text = NumbersOfTexts(cells);
  std::vector<Summand> summands(cells.numbers.size());
  for (int64_t row = 0; row < std::ssize(summands); ++row) {
    if (const Moment* date = DateAt(cells, row)) {
      summands[row] = date->clock ? Summand{.days = date->seconds / kDaySeconds} : Summand{date};
    } else if (!cells.IsGap(row)) {
      // A number among dates is most often a spreadsheet's own count of days.
      if (!HasDates(cells))
        summands[row].days = cells.IsText(row) ? of_text[cells.codes[row]] : cells.numbers[row];
      if (summands[row].IsGap())
        WALKMAN_RETURN_IF_ERROR(faults.Refuse(row, *operand.expression, kNoDate));
    }
  }
  return summands;
}

}  // namespace

const Moment* DateAt(const Column& column, int64_t row) {
  if (!HasDates(column) || !column.IsText(row)) return nullptr;
  const Moment& date = column.dates[column.codes[row]];
  return date.valid() ? &date : nullptr;
}

double SecondsBetween(const Moment& a, const Moment& b) {
  return a.seconds - b.seconds - (a.zone && b.zone ? *a.zone - *b.zone : 0);
}

absl::Status CheckDates(const Operand& operand, Faults& faults) {
  const Column& cells = operand.cells;
  if (!cells.date_doubt.empty()) return BadInput(cells.date_doubt);
  if (cells.short_years) faults.Remark(RemarkKind::kShortYears, *operand.expression);
  return absl::OkStatus();
}

absl::Status RefuseWordsAmongDates(const Operand& operand, Faults& faults) {
  const Column& cells = operand.cells;
  if (!HasDates(cells)) return absl::OkStatus();
  // The dates need not have a settled order for this.
  std::vector<char> dated(cells.texts.size());
  for (size_t code = 0; code < dated.size(); ++code)
    dated[code] = cells.dates[code].valid() || table::ParseDate(cells.texts[code]) ? 1 : 0;
  if (2 * std::ranges::count(dated, 1) < std::ssize(dated)) return absl::OkStatus();
  for (int64_t row = 0; row < std::ssize(cells.codes); ++row) {
    if (cells.IsText(row) && dated[cells.codes[row]] == 0)
      WALKMAN_RETURN_IF_ERROR(faults.Refuse(row, *operand.expression, kNoDate));
  }
  return absl::OkStatus();
}

void RemarkOnPlaceholders(const Operand& operand, Faults& faults) {
  const auto is_placeholder = [](const Moment& date) {
    if (!date.valid() || date.clock) return false;
    const absl::CivilDay day(table::CivilOf(date));
    return day.year() <= 1 || day.year() >= 2999 || day == absl::CivilDay(1753) ||
           (day >= absl::CivilDay(1899, 12, 30) && day <= absl::CivilDay(1900));
  };
  if (std::ranges::any_of(operand.cells.dates, is_placeholder))
    faults.Remark(RemarkKind::kPlaceholderDates, *operand.expression);
}

bool AreDatesAsDigits(const Column& column) {
  bool any = false;
  for (const double number : column.numbers) {
    if (std::isnan(number)) continue;
    if (!DayOfDigits(number).valid()) return false;
    any = true;
  }
  return any;
}

Column ColumnOfDates(const std::vector<Moment>& dates, std::vector<double> numbers) {
  Column column;
  column.numbers = std::move(numbers);
  std::unordered_map<double, int32_t> last_codes;
  for (size_t row = 0; row < dates.size(); ++row) {
    const Moment& date = dates[row];
    if (!(std::abs(date.seconds) < kFurthestSeconds)) continue;
    const auto [entry, fresh] = last_codes.try_emplace(date.seconds);
    if (fresh || column.dates[entry->second].zone != date.zone) {
      entry->second = static_cast<int32_t>(column.texts.size());
      column.texts.push_back(table::MomentText(date));
      column.dates.push_back(date);
    }
    column.codes.resize(dates.size(), -1);
    column.codes[row] = entry->second;
  }
  return column;
}

absl::StatusOr<Column> AddDates(const Operand& a, const Operand& b, bool subtract, Faults& faults) {
  WALKMAN_ASSIGN_OR_RETURN(const std::vector<Summand> firsts, SummandsOf(a, faults));
  WALKMAN_ASSIGN_OR_RETURN(const std::vector<Summand> seconds, SummandsOf(b, faults));
  std::vector<Moment> dates(firsts.size());
  std::vector<double> days(firsts.size(), std::nan(""));
  for (int64_t row = 0; row < std::ssize(days); ++row) {
    const Summand& first = firsts[row];
    const Summand& second = seconds[row];
    if (first.IsGap() || second.IsGap()) continue;
    if (first.date == nullptr && second.date == nullptr) {
      days[row] = first.days + (subtract ? -second.days : second.days);
    } else if (first.date != nullptr && second.date != nullptr && subtract) {
      days[row] = SecondsBetween(*first.date, *second.date) / kDaySeconds;
    } else if (second.date == nullptr) {
      dates[row] = *first.date;
      dates[row].seconds += (subtract ? -second.days : second.days) * kDaySeconds;
    } else if (first.date == nullptr && !subtract) {
      dates[row] = *second.date;
      dates[row].seconds += first.days * kDaySeconds;
    } else {
      WALKMAN_RETURN_IF_ERROR(
          subtract
              ? faults.Refuse(row, *a.expression, " is a number, from which a date cannot be taken")
              : faults.Refuse(row, *b.expression, " is a date, which cannot be added to another"));
    }
  }
  return ColumnOfDates(dates, std::move(days));
}

absl::StatusOr<Column> WholeDays(const Operand& operand, Faults& faults) {
  WALKMAN_RETURN_IF_ERROR(CheckDates(operand, faults));
  const size_t rows = operand.cells.numbers.size();
  std::vector<Moment> days(rows);
  for (int64_t row = 0; row < std::ssize(days); ++row) {
    if (const Moment* date = DateAt(operand.cells, row); date != nullptr && !date->clock) {
      days[row].seconds = std::floor(date->seconds / kDaySeconds) * kDaySeconds;
    } else if (!operand.cells.IsGap(row)) {
      days[row] = DayOfDigits(operand.cells.numbers[row]);
      if (!days[row].valid())
        WALKMAN_RETURN_IF_ERROR(faults.Refuse(row, *operand.expression, kNoDate));
    }
  }
  return ColumnOfDates(days, std::vector<double>(rows, std::nan("")));
}

void DatesToDays(Column& column) {
  for (int64_t row = 0; HasDates(column) && row < std::ssize(column.codes); ++row) {
    const Moment* date = DateAt(column, row);
    if (date == nullptr) continue;
    column.numbers[row] = date->seconds / kDaySeconds;
    column.codes[row] = -1;
  }
  column.dates.clear();
  if (std::ranges::any_of(column.codes, [](int32_t code) { return code >= 0; })) return;
  column.codes.clear();
  column.texts.clear();
}

}  // namespace walkman::formula
