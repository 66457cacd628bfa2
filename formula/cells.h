// Columns of mixed cells as operands: how a text or a value label counts as a number.
#pragma once

#include "formula/expression.h"
#include "table/table.h"

namespace walkman::formula {

table::Column ConstantColumn(int64_t rows, double number);
table::Column ConstantColumn(int64_t rows, const std::string& text);

// A number, a text or a truth value as it is typed, in every row. The text may be a date.
table::Column TypedCell(int64_t rows, const Expression& value);

// For each of the column's texts the number that it spells, or NaN. TRUE and FALSE are 1 and 0, and
// so are T and F in a column that has no other text.
std::vector<double> NumbersOfTexts(const table::Column& column);

// Whether some value label is a number other than its code, as when R's factor of 0 and 1 is saved
// for Stata with the codes 1 and 2.
bool IsRenumbered(const table::Column& column);

// The column as a CSV file of its labels would have it.
table::Column LabelsAsCells(const table::Column& column);

// If it IsRenumbered and all its labels are numbers, makes those its cells. Says whether it has.
bool TakeLabelsAsNumbers(table::Column& column);

// In each row the cell of `yes` or of `no`, as the test is 1 or 0; a gap where that is NaN.
table::Column ChooseCells(const std::vector<double>& test, const table::Column& yes,
                          const table::Column& no);

}  // namespace walkman::formula
