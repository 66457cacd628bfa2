#include "model/rows/readings.h"

#include <map>

#include "table/level_names.h"
#include "table/numerals.h"

namespace walkman::model {
namespace {

void Label(const v1::Reading& reading, table::Column& column) {
  std::map<double, std::string> labels;
  std::map<std::string, double> codes;
  for (const v1::LevelCode& label : reading.labels()) {
    if (!std::isfinite(label.code())) return;
    labels[label.code()] = label.level();
    codes[table::LevelKey(label.level())] = label.code();
  }
  std::vector<double> of_text;
  for (const std::string& text : column.texts) {
    const auto code = codes.find(table::LevelKey(text));
    of_text.push_back(code != codes.end() ? code->second
                                          : table::NumberIn(text).value_or(HUGE_VAL));
  }
  std::vector<double> numbers = column.numbers;
  for (int64_t row = 0; row < std::ssize(numbers); ++row) {
    if (column.IsText(row)) numbers[row] = of_text[column.codes[row]];
    if (!std::isnan(numbers[row]) && !labels.contains(numbers[row])) return;
  }
  table::Column labelled{column.name, std::move(numbers), {}, {}, column.doubt};
  for (auto& [code, text] : labels) labelled.labels.push_back({code, std::move(text)});
  labelled.gap_words = column.gap_words;
  column = std::move(labelled);
}

bool TellsApart(const formula::Use& use, const table::Column& column) {
  bool quoted = false;
  std::map<double, std::string> spellings;
  for (const formula::Expression& value : use.sought) {
    const std::optional<double> number =
        value.kind == formula::Expression::Kind::kText ? table::NumberIn(value.text) : std::nullopt;
    if (!number) continue;
    quoted = true;
    // The job itself sets "3.1" beside "3.10".
    const std::string key = table::LevelKey(value.text, true);
    if (spellings.try_emplace(*number, key).first->second != key) return true;
  }
  if (use.as_levels || quoted) return table::NeedsSpelling(column);
  return (use.beside_others || !use.sought.empty()) && !use.as_numbers &&
         table::HasLongNumerals(column);
}

}  // namespace

table::Column* FindToChange(table::Table& table, const std::string& name) {
  const table::Column* column = name.empty() ? nullptr : table.Find(name);
  return column != nullptr ? &table.columns[column - table.columns.data()] : nullptr;
}

void ApplyReadings(const Readings& readings, table::Table& table) {
  for (const v1::Reading& reading : readings) {
    table::Column* column = FindToChange(table, reading.column());
    if (column == nullptr || !column->labels.empty()) continue;
    if (!reading.labels().empty()) Label(reading, *column);
    column->spelt = reading.spelt() && column->labels.empty();
  }
}

void KeepSpellings(const formula::Uses& uses, table::Table& table) {
  for (table::Column& column : table.columns) {
    const auto use = uses.find(table::NameKey(column.name));
    if (use != uses.end() && column.labels.empty() && TellsApart(use->second, column))
      column.spelt = true;
  }
}

}  // namespace walkman::model
