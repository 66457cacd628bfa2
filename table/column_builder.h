// Turns one column's cells, in order, into numbers, texts and gaps.
#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <unordered_map>
#include <vector>

#include "table/read.h"
#include "table/respelling.h"
#include "table/spellings.h"

namespace walkman::table {

// What is known of a column's decimal mark before it is read.
struct DecimalRule {
  char mark = '.';
  bool forced = false;       // By --decimal: a cell with the other mark is text.
  bool trust_point = false;  // Whether 1.234 may be read by `mark` with no more evidence.
  bool trust_comma = false;  // The same for 1,234.
};

// The spellings in Source::na_values.
std::vector<std::string> NamedGaps(const std::string& na_values);

// Aligned so that threads filling neighbouring columns share no cache line.
class alignas(64) ColumnBuilder {
 public:
  static constexpr size_t kRunRows = 32;  // Few enough that their text stays in the cache.

  // `na_values` is as in Source.
  ColumnBuilder(std::string name, DecimalRule rule, const std::string& na_values,
                AliasList aliases);

  void Reserve(int64_t rows) { column_.numbers.reserve(rows); }

  // `field` is as it stands in the file: it may be quoted or padded.
  void Add(std::string_view field, int64_t line);

  // Adds every `stride`th of `fields`, one for each of at most kRunRows `lines`. The fields lie in
  // the window of an Input.
  void AddRun(const std::string_view* fields, size_t stride, std::span<const int64_t> lines);

  // Adds a text that is not quoted.
  void AddCell(std::string_view cell, int64_t line);

  // Adds a number that was stored as one, or fills an empty column with such. NaN is a gap.
  void AddStored(double number);
  void Adopt(std::vector<double> numbers);

  // Settles what waited for the last cell: aliases and gaps that are matched by value.
  void Close();

  // These three come after Close.
  const std::vector<double>& numbers() const { return column_.numbers; }
  void DropLastRow();
  // Appends the column to `table`, whose `lines` are filled in, with notes on what was assumed.
  void Finish(Table& table) &&;

 private:
  struct TextHash : std::hash<std::string_view> {
    using is_transparent = void;
  };

  // A cell that is the same number as an alias's FROM, but not the same text.
  struct NearMatch {
    size_t row;
    int alias;
  };

  // As AddRun, up to the first field that is no ShortNumber. Returns how many it added.
  template <bool kWatched>
  size_t AddShortNumbers(const std::string_view* fields, size_t stride,
                         std::span<const int64_t> lines);
  // Each of these adds exactly one cell. Those that return false have added none.
  void AddUnusual(std::string_view field, int64_t line);
  void AddAliased(std::string_view cell, int64_t line);
  void AddReplacement(int alias);
  void AddAsWritten(std::string_view cell, int64_t line);
  bool AddNumber(std::string_view cell, int64_t line);
  bool AddGap(std::string_view cell);
  void AddNewText(std::string_view cell, int64_t line);
  void AddCode(int32_t code);

  int32_t CodeOf(std::string text);  // A new code, if the text is new.
  // Decides, with the whole column in view, which words were gaps or infinities.
  void SettleWords(Table& table);
  void NoteOwnMark(std::string_view number, int64_t line);
  std::string Doubt(const std::string& file) const;  // Empty if the numbers read one way only.

  // Whether aliases that shift codes, as 1=0 and 2=1 do, have met a column that needs no shift.
  bool ShiftMergesCodes() const;

  Column column_;
  DecimalRule rule_;
  RespellingWatch watch_;
  AliasList aliases_;
  std::vector<int64_t> alias_rows_;  // How many cells each has replaced.
  std::vector<NearMatch> near_matches_;
  // The first line with each kind of cell, or 0.
  int64_t own_mark_line_ = 0;    // A number only under rule_.mark.
  int64_t other_mark_line_ = 0;  // A number only under the other mark.
  int64_t ambiguous_line_ = 0;   // A different number under each.
  int64_t untrusted_line_ = 0;   // The same, and rule_ does not vouch for it.
  int64_t unknown_script_line_ = 0;
  bool western_ = false;           // Whether a cell was read as Windows-1252.
  std::vector<std::string> gaps_;  // From --na-values; empty for the usual spellings.
  std::vector<double> gap_numbers_;
  // By cleaned text, and by other spellings.
  std::unordered_map<std::string, int32_t, TextHash, std::equal_to<>> codes_;
  std::string scratch_;
};

}  // namespace walkman::table
