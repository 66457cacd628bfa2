#include "formula/cells.h"

#include <algorithm>

#include "table/level_names.h"

namespace walkman::formula {

table::Column ConstantColumn(int64_t rows, double number) {
  table::Column column;
  column.numbers.assign(rows, number);
  return column;
}

table::Column ConstantColumn(int64_t rows, const std::string& text) {
  table::Column column = ConstantColumn(rows, std::nan(""));
  column.codes.assign(rows, 0);
  column.texts = {text};
  return column;
}

double NumberOfText(const std::string& text) {
  const std::string key = table::NameKey(text);
  if (key == "true" || key == "false") return key == "true" ? 1 : 0;
  return table::NumberIn(text).value_or(std::nan(""));
}

table::Column ChooseCells(const std::vector<double>& test, const table::Column& yes,
                          const table::Column& no) {
  const int64_t rows = std::ssize(test);
  table::Column chosen = ConstantColumn(rows, std::nan(""));
  std::map<std::string, int32_t> codes;
  for (int64_t row = 0; row < rows; ++row) {
    if (std::isnan(test[row])) continue;
    const table::Column& from = test[row] != 0 ? yes : no;
    if (!from.IsText(row) && (from.labels.empty() || from.IsGap(row))) {
      chosen.numbers[row] = from.numbers[row];
      continue;
    }
    const std::string text = table::LevelName(from, row);
    if (text.find_first_not_of(' ') == std::string::npos) continue;  // A gap, as it is in a file.
    const auto [entry, fresh] = codes.try_emplace(text, codes.size());
    if (fresh) chosen.texts.push_back(entry->first);
    chosen.codes.resize(rows, -1);
    chosen.codes[row] = entry->second;
  }
  return chosen;
}

Comparands::Comparands(const table::Column& column) : column_(column) {
  for (const std::string& text : column.texts) {
    keys_.push_back(table::NameKey(text));
    numbers_.push_back(NumberOfText(text));
  }
  for (const table::Column::Label& label : column.labels)
    labels_[label.code] = table::NameKey(label.text);
}

Comparand Comparands::At(int64_t row) const {
  if (column_.IsText(row)) return {numbers_[column_.codes[row]], &keys_[column_.codes[row]]};
  const double number = column_.numbers[row];
  const auto label = std::isnan(number) ? labels_.end() : labels_.find(number);
  return {number, label == labels_.end() ? nullptr : &label->second};
}

bool Comparands::HasNumbers() const {
  const auto is_number = [](double number) { return !std::isnan(number); };
  return std::ranges::any_of(numbers_, is_number) ||
         std::ranges::any_of(column_.numbers, is_number);
}

}  // namespace walkman::formula
