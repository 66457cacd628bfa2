#include "model/rows/readings.h"

#include <map>

#include "base/text.h"
#include "formula/cells.h"
#include "model/terms/levels.h"
#include "table/numerals.h"

namespace walkman::model {
namespace {

void Label(const LevelCodes& given, table::Column& column) {
  std::map<double, std::string> labels;
  std::map<std::string, double> codes;
  for (const v1::LevelCode& label : given) {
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

// How the job's numbers in quotes are spelt, for each.
std::map<double, std::set<std::string>> QuotedNumbers(const formula::Use& use) {
  std::map<double, std::set<std::string>> spellings;
  for (const formula::Expression& value : use.sought) {
    if (value.kind != formula::Expression::Kind::kText) continue;
    if (const std::optional<double> number = NumberIn(value.text))
      spellings[*number].insert(LevelKey(value.text, true));
  }
  return spellings;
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
    if (!reading.labels().empty()) Label(reading.labels(), *column);
    column->spelt = reading.spelt() && column->labels.empty();
  }
}

formula::Remarks KeepSpellings(const formula::Uses& uses, const std::set<std::string>& local,
                               table::Table& table) {
  formula::Remarks remarks;
  for (table::Column& column : table.columns) {
    const auto found = uses.find(table::NameKey(column.name));
    if (found == uses.end() || !column.labels.empty()) continue;
    const formula::Use& use = found->second;
    const auto quoted = QuotedNumbers(use);
    const bool identifies = use.as_levels || !quoted.empty();
    const bool compared = (use.beside_others || !use.sought.empty()) && !use.as_numbers;
    // The job itself may set "3.1" beside "3.10".
    const bool asked =
        std::ranges::any_of(quoted, [](const auto& entry) { return entry.second.size() > 1; });
    if (asked || ((identifies || compared) && table::HasLongNumerals(column))) {
      column.spelt = true;
    } else if (identifies && table::NeedsSpelling(column)) {
      column.spelt = true;
      remarks.emplace(formula::RemarkKind::kKeptApart, column.name);
    } else if (identifies && !column.spelt && !local.contains(found->first) &&
               table::IsPaddedLikeCodes(column)) {
      remarks.emplace(formula::RemarkKind::kPaddedCodes, column.name);
    }
  }
  return remarks;
}

absl::Status MatchLabels(const v1::Feature& labelled, table::Table& table) {
  table::Column* column = FindToChange(table, labelled.column());
  if (column == nullptr) return absl::OkStatus();
  std::map<std::string, double> codes;
  std::set<double> taken;
  for (const v1::LevelCode& label : labelled.codes()) {
    codes[LevelKey(label.level())] = label.code();
    taken.insert(label.code());
  }
  LevelCodes all = labelled.codes();
  bool recoded = column->labels.empty();
  const table::Column::Label* clash = nullptr;
  for (const table::Column::Label& own : column->labels) {
    const auto known = codes.find(LevelKey(own.text));
    recoded = recoded || (known != codes.end() && known->second != own.code);
    if (known != codes.end()) continue;
    if (taken.contains(own.code)) clash = &own;
    v1::LevelCode& added = *all.Add();
    added.set_code(own.code);
    added.set_level(own.text);
  }
  if (!recoded) return absl::OkStatus();
  if (clash != nullptr) {
    return BadInput(table.file, ", column ", Quoted(column->name),
                    ": its codes are not the model's, which has none for the label ",
                    Quoted(clash->text), "; give an --alias for it");
  }
  if (!column->labels.empty()) *column = formula::LabelsAsCells(*column);
  Label(all, *column);
  return absl::OkStatus();
}

}  // namespace walkman::model
