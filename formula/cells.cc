#include "formula/cells.h"

#include <algorithm>
#include <map>
#include <unordered_map>

#include "base/text.h"
#include "formula/grammar.h"
#include "table/date_spellings.h"
#include "table/dates.h"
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

table::Column TypedCell(int64_t rows, const Expression& value) {
  if (value.kind != Expression::Kind::kText)
    return ConstantColumn(rows,
                          TypedNumber(value).value_or(TypedTruth(value).value_or(std::nan(""))));
  table::Column column = ConstantColumn(rows, value.text);
  const std::optional<table::DateSpelling> date = table::ParseDate(value.text);
  if (!date) return column;
  column.short_years = date->short_year;
  column.dates = {date->short_year ? table::Moment() : date->Sole().value_or(table::Moment())};
  if (!column.dates[0].valid()) {
    column.date_doubt = absl::StrCat("the date ", Quoted(value.text),
                                     " can be read in two ways; write it as in 2020-12-31");
  }
  return column;
}

std::vector<double> NumbersOfTexts(const table::Column& column) {
  const bool initials = std::ranges::all_of(
      column.texts, [](const std::string& text) { return text == "T" || text == "F"; });
  std::vector<double> numbers(column.texts.size(), std::nan(""));
  for (size_t code = 0; code < numbers.size(); ++code) {
    const std::string& text = column.texts[code];
    if (!column.dates.empty() && column.dates[code].valid()) continue;
    const std::string key =
        initials && !column.name.empty() ? (text == "T" ? "true" : "false") : table::NameKey(text);
    numbers[code] = key == "true"    ? 1
                    : key == "false" ? 0
                                     : table::NumberIn(text).value_or(std::nan(""));
  }
  return numbers;
}

bool IsRenumbered(const table::Column& column) {
  return !column.by_code &&
         std::ranges::any_of(column.labels, [](const table::Column::Label& label) {
           return table::NumberIn(label.text).value_or(label.code) != label.code;
         });
}

table::Column LabelsAsCells(const table::Column& column) {
  const int64_t rows = std::ssize(column.numbers);
  table::Column cells = ConstantColumn(rows, std::nan(""));
  cells.name = column.name;
  std::map<double, std::pair<double, int32_t>> of_code;
  for (const table::Column::Label& label : column.labels) {
    const std::optional<double> number = table::NumberIn(label.text);
    of_code[label.code] = {number.value_or(std::nan("")), number ? -1 : cells.texts.size()};
    if (!number) cells.texts.push_back(label.text);
  }
  std::vector<int32_t> codes(rows, -1);
  for (int64_t row = 0; row < rows; ++row) {
    if (!column.IsGap(row)) std::tie(cells.numbers[row], codes[row]) = of_code[column.numbers[row]];
  }
  if (!cells.texts.empty()) cells.codes = std::move(codes);
  return cells;
}

bool TakeLabelsAsNumbers(table::Column& column) {
  if (!IsRenumbered(column)) return false;
  table::Column cells = LabelsAsCells(column);
  // A label that no row has, such as "Unknown", is no obstacle.
  if (std::ranges::any_of(cells.codes, [](int32_t code) { return code >= 0; })) return false;
  column.numbers = std::move(cells.numbers);
  column.labels.clear();
  return true;
}

table::Column ChooseCells(const std::vector<double>& test, const table::Column& yes,
                          const table::Column& no) {
  const int64_t rows = std::ssize(test);
  table::Column chosen = ConstantColumn(rows, std::nan(""));
  chosen.spelt = yes.spelt || no.spelt;
  chosen.short_years = yes.short_years || no.short_years;
  chosen.date_doubt = yes.date_doubt.empty() ? no.date_doubt : yes.date_doubt;
  const bool dated = !yes.dates.empty() || !no.dates.empty();
  std::unordered_map<std::string, int32_t> codes;
  for (int64_t row = 0; row < rows; ++row) {
    if (std::isnan(test[row])) continue;
    const table::Column& from = test[row] != 0 ? yes : no;
    if (!from.IsText(row) && ((from.labels.empty() && !from.spelt) || from.IsGap(row))) {
      chosen.numbers[row] = from.numbers[row];
      continue;
    }
    std::string text = table::LevelName(from, row);
    if (text.find_first_not_of(' ') == std::string::npos) continue;  // A gap, as it is in a file.
    const table::Moment date =
        from.IsText(row) && !from.dates.empty() ? from.dates[from.codes[row]] : table::Moment();
    // The two columns may have their days and months in different orders.
    const auto known = codes.find(text);
    if (date.valid() && known != codes.end() && chosen.dates[known->second].seconds != date.seconds)
      text = table::MomentText(date);
    const auto [entry, fresh] = codes.try_emplace(text, codes.size());
    if (fresh) chosen.texts.push_back(entry->first);
    if (fresh && dated) chosen.dates.push_back(date);
    chosen.codes.resize(rows, -1);
    chosen.codes[row] = entry->second;
  }
  return chosen;
}

}  // namespace walkman::formula
