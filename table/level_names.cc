#include "table/level_names.h"

#include <algorithm>

#include "absl/strings/numbers.h"
#include "absl/strings/str_format.h"
#include "base/text.h"
#include "table/dates.h"
#include "table/numerals.h"

namespace walkman::table {

std::optional<double> NumberIn(const std::string& name) {
  double value = 0;
  if (name.find_first_not_of("0123456789+-.eE ") != std::string::npos ||
      !absl::SimpleAtod(name, &value)) {
    return std::nullopt;
  }
  return value;
}

std::string LevelKey(const std::string& name) {
  const std::optional<double> number = NumberIn(name);
  return number ? ShortestText(*number) : NameKey(name);
}

std::string LevelKey(const std::string& name, bool spelt) {
  if (!spelt) return LevelKey(name);
  std::string key = NameKey(name);
  if (key.ends_with(".0") && NumberIn(key)) key.resize(key.size() - 2);
  return key;
}

std::string RoundedKey(const std::string& name) {
  const std::optional<double> number = NumberIn(name);
  if (!number || *number == std::floor(*number)) return LevelKey(name);
  return LevelKey(absl::StrFormat("%.15g", *number));
}

std::string DateOf(const Column& column, size_t code) {
  const bool sure = !column.dates.empty() && !column.short_years && column.dates[code].valid();
  return sure ? MomentText(column.dates[code]) : "";
}

std::string LevelName(const Column& column, int64_t row) {
  if (column.IsText(row)) return column.texts[column.codes[row]];
  const double number = column.numbers[row];
  const auto label = std::ranges::lower_bound(column.labels, number, {}, &Column::Label::code);
  if (label != column.labels.end() && label->code == number) return label->text;
  return column.spelt ? NumeralOf(column, row) : ShortestText(number);
}

}  // namespace walkman::table
