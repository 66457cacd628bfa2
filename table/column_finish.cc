// The part of ColumnBuilder that runs once the last cell is in.
#include <algorithm>
#include <cmath>
#include <map>
#include <utility>

#include "base/text.h"
#include "table/cell.h"
#include "table/column_builder.h"
#include "table/input.h"
#include "table/unicode.h"

namespace walkman::table {

void ColumnBuilder::Close() {
  std::vector<double>& numbers = column_.numbers;
  if (!column_.paddings.empty()) column_.paddings.resize(numbers.size());
  if (!column_.numerals.empty()) column_.numerals.resize(numbers.size());
  const std::vector<int64_t> met_as_text = alias_rows_;
  for (const auto [row, alias] : std::exchange(near_matches_, {})) {
    // Where FROM itself is in the column, 250.10 is another code than 250.1.
    if (met_as_text[alias] > 0 && !aliases_[alias].gap()) continue;
    AddReplacement(alias);
    numbers[row] = numbers.back();
    if (!column_.paddings.empty()) column_.paddings[row] = 0;
    if (!column_.numerals.empty()) column_.numerals[row].clear();
    if (column_.codes.size() == numbers.size()) {
      column_.codes[row] = column_.codes.back();
      column_.codes.pop_back();
    }
    numbers.pop_back();
  }
  codes_ = {};
  for (const double gap : gap_numbers_) {
    std::replace(numbers.begin(), numbers.end(), gap, std::nan(""));
  }
  if (!column_.texts.empty()) column_.codes.resize(numbers.size(), -1);
}

void ColumnBuilder::DropLastRow() {
  column_.numbers.pop_back();
  if (!column_.paddings.empty()) column_.paddings.pop_back();
  if (!column_.numerals.empty()) column_.numerals.pop_back();
  std::vector<int32_t>& codes = column_.codes;
  if (codes.empty()) return;
  const int32_t last = codes.back();
  codes.pop_back();
  if (last < 0 || std::find(codes.begin(), codes.end(), last) != codes.end()) return;
  column_.texts.erase(column_.texts.begin() + last);
  for (int32_t& code : codes) code -= code > last ? 1 : 0;
  if (column_.texts.empty()) codes = std::vector<int32_t>();
}

// Among numbers, "none" is a gap and "inf" is infinity. Among other words they are levels.
void ColumnBuilder::SettleWords(Table& table) {
  std::vector<double>& numbers = column_.numbers;
  const std::vector<std::string>& texts = column_.texts;
  const auto gap = [&](const std::string& text) { return gaps_.empty() && MaySpellGap(text); };
  const auto special = [&](const std::string& text) { return gap(text) || SpellsInfinity(text); };
  if (!std::all_of(texts.begin(), texts.end(), special) ||
      std::all_of(numbers.begin(), numbers.end(), [](double x) { return std::isnan(x); })) {
    return;
  }
  std::map<std::string, std::vector<int64_t>> rows_of_word;
  for (int64_t row = 0; row < std::ssize(numbers); ++row) {
    if (column_.codes[row] < 0) continue;
    const std::string& text = texts[column_.codes[row]];
    numbers[row] = ParseNumber(text, '.').value_or(NAN);
    if (std::isnan(numbers[row])) rows_of_word[FoldCase(text)].push_back(row);
  }
  for (auto& [word, rows] : rows_of_word) {
    column_.gap_words.push_back({word, std::ssize(rows), std::move(rows)});
  }
  if (!rows_of_word.empty()) {
    table.notes.push_back(absl::StrCat("column ", Quoted(column_.name),
                                       ": a word or dash among the numbers is read as a gap"));
  }
  column_.texts.clear();
  column_.codes = std::vector<int32_t>();
}

bool ColumnBuilder::ShiftMergesCodes() const {
  int64_t replaced = 0;
  bool misses_first = false;
  for (int k = 0; k < aliases_.size(); ++k) {
    const std::optional<double>& to = aliases_[k].number;
    if (!to) continue;
    replaced += alias_rows_[k];
    const int next = aliases_.FindNumber(*to).value_or(k);
    misses_first = misses_first ||
                   (alias_rows_[k] == 0 && aliases_[next].number == 0 && alias_rows_[next] > 0);
  }
  const auto is_target = [&](double number) {
    for (int k = 0; k < aliases_.size(); ++k) {
      if (aliases_[k].number == number) return true;
    }
    return false;
  };
  return misses_first && std::ranges::count_if(column_.numbers, is_target) > replaced;
}

std::string ColumnBuilder::Doubt(const std::string& file) const {
  const auto at = [&](int64_t line) {
    return absl::StrCat(AtLine(file, line), ", column ", Quoted(column_.name), ": ");
  };
  constexpr char kFix[] = "; say which is the decimal mark with --decimal . or --decimal ,";
  if (unknown_script_line_ != 0) {
    return at(unknown_script_line_) +
           "the text is neither UTF-8 nor Windows-1252; name its encoding with --encoding";
  }
  if (ShiftMergesCodes()) {
    return absl::StrCat(
        file, ", column ", Quoted(column_.name),
        ": --alias shifts its codes, but it has the new ones already, so two would become one; "
        "under `fit` an alias reaches every file, so correct the other file instead, or if that is "
        "meant, add --alias ",
        Quoted(column_.name + ":0=0"));
  }
  if (rule_.forced) return "";
  if (own_mark_line_ != 0 && other_mark_line_ != 0) {
    return absl::StrCat(at(other_mark_line_), "the number uses points and commas unlike line ",
                        own_mark_line_, "; correct the cell, or else", kFix + 1);
  }
  const int64_t unsettled = other_mark_line_ != 0 ? ambiguous_line_ : untrusted_line_;
  if (own_mark_line_ != 0 || unsettled == 0) return "";
  return at(unsettled) + "the mark before the last three digits may set off decimals or thousands" +
         kFix;
}

void ColumnBuilder::Finish(Table& table) && {
  if (!column_.texts.empty()) SettleWords(table);
  if (western_) table.notes.emplace_back(kWesternNote);
  for (int k = 0; k < aliases_.size(); ++k) {
    if (alias_rows_[k] == 0) table.notes.push_back(aliases_.UnusedNote(k));
  }
  column_.doubt = Doubt(table.file);
  column_.respelling = std::exchange(watch_, {}).Find(column_.numbers, table.lines);
  table.columns.push_back(std::move(column_));
}

}  // namespace walkman::table
