// Works out an expression in each row of a table, as R would. A gap gives a gap, but for is.na,
// %in%, and an & or | that the other side settles.
#pragma once

#include <functional>
#include <set>

#include "formula/expression.h"
#include "table/table.h"

namespace walkman::formula {

// Why a row's value is not a finite number.
enum class Undefined : char { kNo, kLog, kNoNumber, kNoLevel, kOther };

// How a column was read, where that may not be as it was meant.
enum class RemarkKind {
  kLabelsAsNumbers,
  kCodesAsNumbers,
  kKeptApart,
  kPaddedCodes,
  kEmpty,
  kShortYears,
  kMidnight,
  kSpeltDate,
  kPlaceholderDates,
  kDatesAsDigits,
  kCount,
};
using Remarks = std::set<std::pair<RemarkKind, std::string>>;  // With the column's name.

// What follows the column's name in a note.
const char* TextOf(RemarkKind kind);

struct Evaluation {
  // Named as the expression is spelt. A logical one holds 0 and 1, labelled FALSE and TRUE.
  table::Column column;
  // For each row, or empty if there are none. The column has a gap in such a row.
  std::vector<Undefined> undefined;
  // Comparisons of a column of text with a number, or of one of numbers with text.
  std::vector<std::string> mismatches;
  Remarks remarks;
};

struct Scope {
  const Source& source;
  const table::Table& table;  // It has every column that the expression names.
  // Text where a number is needed is an error in these rows, and a gap in the rest. Empty for all.
  std::vector<char> strict = {};
  // Shown each condition in the expression, as 0, 1 and NaN.
  std::function<void(const Expression&, const std::vector<double>&)> on_condition = {};
};

// Whether the name is R's T or F, and no column. A column of that name wins, but on the right of ==
// or != only one that has the capital letter.
bool StandsForTruth(const Expression& name, const table::Table& table);

// An error names the line and the column, and never a cell's value.
absl::StatusOr<Evaluation> Evaluate(const Scope& scope, const Expression& expression);

// The same as numbers: TRUE and FALSE are 1 and 0, and any other text is an error.
absl::StatusOr<Evaluation> EvaluateNumbers(const Scope& scope, const Expression& expression);

}  // namespace walkman::formula
