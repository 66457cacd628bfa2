#include "table/sheet.h"

#include <algorithm>
#include <cmath>
#include <memory>
#include <utility>

#include "absl/strings/str_join.h"
#include "absl/strings/str_replace.h"
#include "base/text.h"
#include "table/bounds.h"
#include "table/dates.h"
#include "table/nearest_second.h"

namespace walkman::table {
namespace {

// Excel stores a date as a count of days. Nothing if it would show no date or time.
std::optional<std::string> SerialDateText(double days, Workbook::Style shown,
                                          Workbook::Calendar calendar) {
  using enum Workbook::Style;
  using enum Workbook::Calendar;
  constexpr absl::CivilDay kEnd(10000, 1, 1);
  const absl::CivilDay start =
      calendar == k1904 ? absl::CivilDay(1904, 1, 1) : absl::CivilDay(1899, 12, 30);
  if (shown == kNumber || shown == kDuration || !(days >= 0 && days < kEnd - start)) return {};
  const int64_t seconds = std::llround(days * kDaySeconds);
  // Two days of the 1900 calendar never were. They read as Excel shows them, and so as no real day.
  if (calendar == k1900 && days == 0 && shown == kDate) return "1900-01-00";
  if (calendar == k1900 && seconds / kDaySeconds == 60) {
    const int64_t time = seconds % kDaySeconds;
    return time == 0 ? "1900-02-29" : "1900-02-29 " + ClockText(time);
  }
  // Only the 1904 calendar has a use for day 0 other than to carry a time.
  if (days < 1 && (calendar != k1904 || shown == kTime)) return ClockText(seconds % kDaySeconds);
  const bool before_leap = calendar == k1900 && seconds < 60 * kDaySeconds;
  return MomentText(NearestSecond(before_leap ? start + 1 : start, days * kDaySeconds));
}

// The sheet that --sheet names, or else all that are visible.
absl::StatusOr<std::vector<Workbook::Sheet>> CandidateSheets(const Workbook& book,
                                                             const std::string& file,
                                                             const std::string& wanted) {
  std::vector<Workbook::Sheet> sheets;
  std::vector<std::string> names;
  for (const Workbook::Sheet& sheet : book.sheets) {
    if (wanted.empty() ? !sheet.hidden : NameKey(sheet.name) == NameKey(wanted)) {
      sheets.push_back(sheet);
    }
    names.push_back(Quoted(sheet.name));
  }
  if (!sheets.empty() || wanted.empty()) return sheets;
  const size_t number = ParseIndex(wanted).value_or(0);
  if (number >= 1 && number <= book.sheets.size()) return std::vector{book.sheets[number - 1]};
  return BadInput(file, " has no --sheet ", Quoted(wanted), "; it has ",
                  absl::StrJoin(names, ", "));
}

void DoubtCell(const Table& table, int64_t line, const char* why, Column& column) {
  column.doubt =
      absl::StrCat(AtLine(table.file, line), ", column ", Quoted(column.name), ": ", why);
}

}  // namespace

absl::Status SheetText::AddNumber(CellPlace place, double number, size_t style) {
  using Style = Workbook::Style;
  const Style shown = style < book_.styles.size() ? book_.styles[style] : Style::kNumber;
  if (const std::optional<std::string> date = SerialDateText(number, shown, book_.calendar)) {
    return AddField(place, *date);
  }
  if (shown == Style::kDuration) duration_columns_.insert(place.column);
  has_numbers_ = true;
  const std::string text = ShortestText(number);
  if (decimal_comma_) return AddText(place, absl::StrReplaceAll(text, {{".", ","}}));
  // A fourth decimal keeps 1.234 from ever being taken for thousands.
  const bool three_decimals = text.size() > 4 && text[text.size() - 4] == '.';
  return AddField(place, three_decimals ? text + "0" : text);
}

// CleanText turns the vertical tab back into a line break.
absl::Status SheetText::AddText(CellPlace place, const std::string& text) {
  if (text.empty()) return absl::OkStatus();
  const std::string escaped =
      absl::StrReplaceAll(text, {{"\"", "\"\""}, {"\r\n", "\v"}, {"\n", "\v"}, {"\r", "\v"}});
  return AddField(place, absl::StrCat("\"", escaped, "\""));
}

absl::Status SheetText::AddField(CellPlace place, const std::string& field) {
  rows_.resize(place.row);
  Row& row = rows_.back();
  const size_t commas = place.column - std::max<size_t>(row.cells, 1);
  row.text.append(commas, ',').append(field);
  row.cells = place.column;
  width_ = std::max(width_, place.column);
  bytes_ += commas + field.size();
  return CheckSize(bytes_);
}

// Shared strings and skipped cells let a small sheet stand for a huge text.
absl::Status SheetText::CheckSize(size_t bytes) const {
  WALKMAN_RETURN_IF_ERROR(CheckHeldSize(input_.name(), static_cast<int64_t>(bytes)));
  return CheckExpansion(input_.name(), input_.stored(), static_cast<int64_t>(bytes));
}

void SheetText::NoteFormula(CellPlace place, bool stand_in) {
  Formulas& formulas = formulas_[place.column];
  if (!stand_in) formulas = {true, {}};
  if (!formulas.calculated) formulas.rows.push_back(static_cast<int64_t>(place.row));
}

// One real result shows that the column's zeros are results too.
void SheetText::DoubtFormulas(const Placement& placement, Table& table) const {
  if (!book_.uncalculated && !uncalculated_) return;
  for (size_t k = 0; k < table.columns.size(); ++k) {
    const auto formulas = formulas_.find(placement.fields[k] + 1);
    if (formulas == formulas_.end()) continue;
    for (const int64_t row : formulas->second.rows) {
      if (!std::binary_search(table.lines.begin(), table.lines.end(), row)) continue;
      DoubtCell(
          table, row,
          "a formula was never calculated; open the workbook, recalculate it and save it again",
          table.columns[k]);
      break;
    }
  }
}

// Only the first of some merged cells holds the value that all of them show.
void SheetText::DoubtMerges(const Placement& placement, Table& table) const {
  std::map<size_t, Column*> trusted;  // By the sheet's column.
  for (size_t k = 0; k < table.columns.size(); ++k)
    trusted[placement.fields[k] + 1] = &table.columns[k];
  for (const auto& [first, last] : merges_) {
    const auto top = static_cast<int64_t>(first.row + (first.column == last.column ? 1 : 0));
    const auto row = std::lower_bound(table.lines.begin(), table.lines.end(), top);
    const int64_t line = placement.header_line >= top ? placement.header_line
                         : row != table.lines.end()   ? *row
                                                      : INT64_MAX;
    if (line > static_cast<int64_t>(last.row)) continue;
    for (auto at = trusted.lower_bound(first.column);
         at != trusted.end() && at->first <= last.column; at = trusted.erase(at)) {
      DoubtCell(table, line, "cells are merged; unmerge them and fill in each", *at->second);
    }
  }
}

absl::Status SheetText::Read(const Source& source, const ColumnFilter& keep, Table& table) && {
  const size_t most = bytes_ + rows_.size() * width_;
  WALKMAN_RETURN_IF_ERROR(CheckSize(most));
  std::string csv;
  csv.reserve(most);
  for (Row& row : rows_) {
    csv += std::exchange(row.text, {});
    if (row.cells > 0) csv.append(width_ - row.cells, ',');
    csv += '\n';
  }
  Source as_csv = source;
  as_csv.separator = ",";
  Input text = Input::FromBytes(table.file, std::move(csv));
  WALKMAN_ASSIGN_OR_RETURN(const Placement placement, ReadPlaced(text, as_csv, keep, table));
  DoubtFormulas(placement, table);
  DoubtMerges(placement, table);
  for (size_t k = 0; k < table.columns.size(); ++k) {
    if (!duration_columns_.contains(placement.fields[k] + 1)) continue;
    table.notes.push_back(absl::StrCat("column ", Quoted(table.columns[k].name),
                                       ": durations are read as numbers of days"));
  }
  return absl::OkStatus();
}

absl::Status ReadSheet(const Input& input, const Workbook& book, const SheetLoader& load,
                       const Source& source, const ColumnFilter& keep, Table& table) {
  WALKMAN_ASSIGN_OR_RETURN(const auto sheets, CandidateSheets(book, table.file, source.sheet));
  std::unique_ptr<SheetText> chosen;
  std::string name;
  for (const Workbook::Sheet& sheet : sheets) {
    auto text = std::make_unique<SheetText>(input, book, source);
    WALKMAN_RETURN_IF_ERROR(load(sheet, *text));
    if (text->HoldsTable() && chosen && chosen->HoldsTable()) {
      return BadInput(table.file, ": sheets ", name, " and ", Quoted(sheet.name),
                      " both hold a table; choose one with --sheet");
    }
    if (text->empty() || (chosen && !text->HoldsTable())) continue;
    chosen = std::move(text);
    name = Quoted(sheet.name);
  }
  if (!chosen) return BadInput(table.file, " is empty");
  table.notes.push_back("sheet: " + name);
  return std::move(*chosen).Read(source, keep, table);
}

}  // namespace walkman::table
