// Columns of mixed cells as operands: how a text counts as a number, and how two cells compare.
#pragma once

#include <map>

#include "table/table.h"

namespace walkman::formula {

table::Column ConstantColumn(int64_t rows, double number);
table::Column ConstantColumn(int64_t rows, const std::string& text);

// The number that a text spells, with TRUE and FALSE as 1 and 0; else NaN.
double NumberOfText(const std::string& text);

// In each row the cell of `yes` or of `no`, as the test is 1 or 0; a gap where that is NaN.
table::Column ChooseCells(const std::vector<double>& test, const table::Column& yes,
                          const table::Column& no);

// A cell as comparisons see it. One with a value label has both parts.
struct Comparand {
  bool IsGap() const { return std::isnan(number) && key == nullptr; }
  // As two names of a level are: letter case and stray spaces do not count.
  bool Equals(const Comparand& other) const {
    return number == other.number || (key != nullptr && other.key != nullptr && *key == *other.key);
  }

  double number;
  const std::string* key;
};

class Comparands {
 public:
  explicit Comparands(const table::Column& column);  // Which must outlive this.

  Comparand At(int64_t row) const;

  // Whether any cell can be compared as a number, and any as text.
  bool HasNumbers() const;
  bool HasKeys() const { return !keys_.empty() || !labels_.empty(); }

 private:
  const table::Column& column_;
  std::vector<std::string> keys_;  // For each text.
  std::vector<double> numbers_;
  std::map<double, std::string> labels_;
};

}  // namespace walkman::formula
