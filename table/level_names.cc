#include "table/level_names.h"

#include <algorithm>

#include "absl/strings/numbers.h"
#include "base/text.h"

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

std::string LevelName(const Column& column, int64_t row) {
  if (column.IsText(row)) return column.texts[column.codes[row]];
  const double number = column.numbers[row];
  const auto label = std::ranges::lower_bound(column.labels, number, {}, &Column::Label::code);
  return label != column.labels.end() && label->code == number ? label->text : ShortestText(number);
}

}  // namespace walkman::table
