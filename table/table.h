// A file's cells, by column, before any job has given them a meaning.
#pragma once

#include <cmath>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

namespace walkman::table {

// A date, a date and a time, or a time alone.
struct Moment {
  bool valid() const { return !std::isnan(seconds); }

  double seconds = std::nan("");     // Since 1970 began, by the clock where it was written.
  std::optional<int32_t> zone = {};  // That clock's seconds ahead of UTC, if the cell says.
  bool clock = false;                // It has no date, and `seconds` count from midnight.
};

// Each cell is a number, a text or a gap. A text may spell a date.
struct Column {
  struct Label {
    double code;
    std::string text;  // Valid UTF-8, trimmed, not empty.
  };

  struct GapWord {
    std::string word;  // From the reader's own short list, in lower case: "none", "-".
    int64_t rows;
    std::vector<int64_t> at = {};  // Which rows, ascending, so that a part of the table can count.
  };

  // Two cells that are one number but differ as text, such as the codes 250.1 and 250.10.
  struct Respelling {
    int64_t line;
    int64_t other_line;
    bool leading_zeros;  // They differ before the first digit that counts, as 038.9 and 38.9 do.
  };

  std::string name;  // Valid UTF-8, trimmed.
  // One for each row; NaN for a text or a gap. "1e999", or "inf" among numbers, is an infinity
  // here, for the job that uses the column to refuse.
  std::vector<double> numbers;
  // Empty if no cell is a text. Else one for each row: an index into `texts`, or -1.
  std::vector<int32_t> codes;
  std::vector<std::string> texts;  // Distinct, valid UTF-8, trimmed.
  // Why the numbers cannot be trusted (such as "1,234" with no sign of what the comma means),
  // naming the line and the fix but no value. An error only for a job that uses the column.
  std::string doubt;
  // A statistics program's value labels, ascending by code, if every cell that is not a gap has
  // one. The cells are then the codes, as numbers, and the column is categorical.
  std::vector<Label> labels = {};
  std::vector<GapWord> gap_words = {};  // Read as gaps only because the other cells are numbers.
  // Looked for only in a column with few different numbers.
  std::optional<Respelling> respelling = {};
  // For each of `texts`, its place among a data frame's categories. Empty if they have no order.
  std::vector<int32_t> ranks = {};

  // For each of `texts`, the date that it spells, if any. Empty if none spells one.
  std::vector<Moment> dates = {};
  // Why none of `dates` is valid, such as that 01/02/2020 has two meanings. Like `doubt`, but an
  // error only for a job that uses the cells as dates.
  std::string date_doubt = {};
  bool short_years = false;  // Some date's year has two digits.

  // How the numbers were written; see numerals.h. Each is empty, or has an entry for each row.
  std::vector<uint8_t> paddings = {};
  std::vector<std::string> numerals = {};  // Only of those that a double and a padding lose.
  // In place of `paddings`, if above 1: every number has this many decimals. -1 before the first.
  int fixed_decimals = -1;
  bool spelt = false;    // Set by a job: cells that differ in spelling are different values.
  bool by_code = false;  // Set by a job: value labels never stand in for the codes as numbers.

  bool IsText(int64_t row) const { return !codes.empty() && codes[row] >= 0; }
  bool IsGap(int64_t row) const { return std::isnan(numbers[row]) && !IsText(row); }

  // Empties the column and hands its memory back to the system, so that a matrix filled from a
  // table, column by column, does not double the process's size.
  void Release();
};

// The features of a LIBSVM file in compressed rows. Indices are as written, ascending in each row:
// whether they start at 0 or 1 is for all sites to agree on. Values are finite.
struct SparseRows {
  std::vector<int64_t> starts = {0};
  std::vector<int32_t> indices;
  std::vector<double> values;
};

struct Table {
  std::string file;  // The file's name without its folder, for messages that may leave the site.
  int64_t rows = 0;
  std::vector<std::string> header;   // Every column's name, whether it was kept or not.
  std::vector<Column> columns;       // Those kept. A LIBSVM file has one: "label".
  std::optional<SparseRows> sparse;  // LIBSVM only.
  std::vector<int64_t> lines;        // Where each row starts in the file, counted from 1.
  uint64_t fingerprint = 0;          // Differs when the file's content does.
  std::vector<std::string> notes;    // How it was read: "format: csv", "encoding: UTF-8"...
  // The columns that --rename and --alias name and the file lacks, under `allow_absent_columns`.
  std::vector<std::string> absent_columns = {};

  // The kept column whose NameKey is that of `name`, or null.
  const Column* Find(const std::string& name) const;

  // "heart.csv, line 12".
  std::string Where(int64_t row) const;

  // A table of just these rows, with a fingerprint of its own.
  Table Select(const std::vector<int64_t>& chosen) const;
};

// What two spellings of one column name, or of one label, share: letter case and stray spaces are
// folded. No two columns of a table have the same key.
std::string NameKey(const std::string& name);

}  // namespace walkman::table
