// The one way in for data files: delimited text, workbooks, Stata, SPSS, SAS, IDX and LIBSVM,
// packed or not.
#pragma once

#include <functional>
#include <string>
#include <vector>

#include "base/status.h"
#include "table/table.h"

namespace walkman::table {

// Read the column `from` as `to`.
struct Rename {
  std::string from;
  std::string to;
};

// Read the cell `from` as `to`, in the column that has this name before or after any Rename.
struct Alias {
  std::string column;
  std::string from;
  std::string to;
};

// A file and what its owner says about it. An empty setting is worked out from the content.
struct Source {
  std::string path;
  std::string labels;            // --labels: IDX labels, which become the column "label".
  std::string format;            // --format: csv, xlsx, xls, stata, spss, sas, idx or libsvm.
  std::string separator;         // --separator: one character, "tab" or "space".
  std::string decimal;           // --decimal: "." or ",".
  std::string encoding;          // --encoding
  std::string header;            // --header: yes or no.
  std::string sheet;             // --sheet
  std::string na_values;         // --na-values: the spellings of a gap, comma-separated.
  bool keep_empty_rows = false;  // A line of separators alone is a row of gaps, not padding.
  std::string sum_row = {};      // --sum-row: keep or drop a last row of sums, and do not doubt it.
  std::vector<Rename> renames = {};   // --rename
  std::vector<Alias> aliases = {};    // --alias
  bool allow_absent_columns = false;  // Those two may name columns that only other files have.
  std::string date_order = {};  // --date-order: dmy, mdy or ymd, where a column does not show it.
};

// Says which columns to keep, by name. An empty filter keeps all.
using ColumnFilter = std::function<bool(const std::string& name)>;

// Errors are InvalidArgument. They name the file, line and column, and never hold a cell's value.
absl::StatusOr<Table> ReadTable(const Source& source, const ColumnFilter& keep = {});

}  // namespace walkman::table
