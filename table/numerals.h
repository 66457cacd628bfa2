// How a file wrote a column's numbers, for when they turn out to be identifiers: beds 3.1 and 3.10,
// or patients' numbers with more digits than a double holds.
#pragma once

#include <string>
#include <string_view>

#include "table/table.h"

namespace walkman::table {

// From here up, a double does not hold every whole number.
inline constexpr double kLongestExact = 0x1p53;

// An entry of Column::paddings, for a number with no leading zero. 1.0 counts as 1, which is how
// many programs write it.
inline uint8_t PaddingOf(size_t decimals, bool ends_in_zero) {
  return static_cast<uint8_t>(decimals * (size_t{ends_in_zero} & size_t{decimals > 1}));
}

// The shortest decimal that a float stands for, which is what was typed: 5.7, and not 5.69999981.
double TypedDecimal(float stored);

// Records that the number in this row, the last so far, was written as `text`.
void KeepNumeral(std::string_view text, char mark, size_t row, Column& column);

// Says that the numbers from this row on may have any count of decimals.
void EndFixedDecimals(size_t row, Column& column);

// A cell that is a number, as it was written, but with a point and without thousands marks.
std::string NumeralOf(const Column& column, int64_t row);

// Whether the text is a whole number with more digits than a double is sure to hold.
bool IsLongNumeral(const std::string& text);
bool HasLongNumerals(const Column& column);

// Whether some number has a last zero that no format explains, as 3.10 has beside 3.2.
bool IsPaddedLikeCodes(const Column& column);

// Whether reading the column's cells as numbers could confuse some that differ in spelling.
bool NeedsSpelling(const Column& column);

}  // namespace walkman::table
