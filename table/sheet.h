// A workbook's sheet is rewritten as CSV, a line for each of its rows, and read as that. So titles,
// headers and gaps follow one set of rules, and a line number in a message is a row number.
#pragma once

#include <functional>
#include <map>
#include <set>
#include <string>
#include <vector>

#include "table/formats.h"
#include "table/workbook.h"

namespace walkman::table {

// Counted from 1.
struct CellPlace {
  auto operator<=>(const CellPlace&) const = default;  // NOLINT(modernize-use-nullptr)

  size_t row = 0;
  size_t column = 0;
};

class SheetText {
 public:
  SheetText(const Input& input, const Workbook& book, const Source& source)
      : input_(input), book_(book), decimal_comma_(source.decimal == ",") {}

  // Cells come in reading order.
  absl::Status AddNumber(CellPlace place, double number, size_t style);
  absl::Status AddText(CellPlace place, const std::string& text);

  // `stand_in` says whether the stored result is what a program that cannot calculate would write.
  void NoteFormula(CellPlace place, bool stand_in);
  void NoteMerge(CellPlace first, CellPlace last) { merges_.emplace_back(first, last); }
  void NoteUncalculated() { uncalculated_ = true; }

  // A sheet of notes has no numbers, or only one column.
  bool HoldsTable() const { return has_numbers_ && width_ > 1 && rows_.size() > 1; }
  bool empty() const { return width_ == 0; }

  absl::Status Read(const Source& source, const ColumnFilter& keep, Table& table) &&;

 private:
  struct Row {
    std::string text;
    size_t cells = 0;
  };

  struct Formulas {
    bool calculated = false;
    std::vector<int64_t> rows;  // Until one is seen to be.
  };

  absl::Status AddField(CellPlace place, const std::string& field);
  absl::Status CheckSize(size_t bytes) const;
  // These mark the columns that have formulas without results, or merged cells.
  void DoubtFormulas(const Placement& placement, Table& table) const;
  void DoubtMerges(const Placement& placement, Table& table) const;

  const Input& input_;
  const Workbook& book_;
  const bool decimal_comma_;  // --decimal is for numbers typed as text; stored ones must match.
  std::vector<Row> rows_;
  size_t width_ = 0;
  size_t bytes_ = 0;
  bool has_numbers_ = false;
  bool uncalculated_ = false;
  std::map<size_t, Formulas> formulas_;  // By column.
  std::set<size_t> duration_columns_;
  std::vector<std::pair<CellPlace, CellPlace>> merges_;
};

using SheetLoader = std::function<absl::Status(const Workbook::Sheet&, SheetText&)>;

// Reads the sheet that --sheet names, or else the one visible sheet that holds a table.
absl::Status ReadSheet(const Input& input, const Workbook& book, const SheetLoader& load,
                       const Source& source, const ColumnFilter& keep, Table& table);

}  // namespace walkman::table
