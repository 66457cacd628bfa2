// A spreadsheet's last row of sums, which would pass for one more observation.
#pragma once

#include <cmath>
#include <string_view>
#include <vector>

#include "table/column_builder.h"

namespace walkman::table {

// How the last row compares with some of those above it. All columns count, kept or not, so that a
// column's doubt does not depend on the job.
class LastRow {
 public:
  // Takes the cells above it in one column.
  class Above {
   public:
    void AddNumber(double number);
    void AddWord(std::string_view cell);  // A text or a gap.

   private:
    friend class LastRow;

    double lowest_ = HUGE_VAL;
    double highest_ = -HUGE_VAL;
    bool gaps_ = false;
    bool texts_ = false;
    bool says_total_ = false;  // "Total hip" is a level, not a label.
  };

  // One of these for each column.
  void SeeNumber(double number, const Above& above);
  void SeeWord(std::string_view cell, const Above& above);

  // A cell says "Total", in some language.
  bool named() const { return named_; }
  // It has a column's only gap or text, or towers over two columns.
  bool odd() const { return stray_word_ || towering_ >= 2; }
  // Most of many numbers are too small to be sums, so one that is a sum is so by chance.
  bool ordinary() const { return numbers_ >= 10 && 2 * small_ > numbers_; }
  int numbers() const { return numbers_; }

 private:
  bool named_ = false;
  bool stray_word_ = false;
  int numbers_ = 0;
  int small_ = 0;
  int towering_ = 0;
};

// Appends the columns to `table`, whose `lines` are filled in. Those that the last row sums get a
// doubt, unless source.sum_row says what to do with it.
void FinishColumns(std::vector<ColumnBuilder> builders, const LastRow& last, const Source& source,
                   Table& table);

}  // namespace walkman::table
