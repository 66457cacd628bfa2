// Dates as operands. They subtract to days, and a number added to one is a number of days.
#pragma once

#include "formula/operand.h"

namespace walkman::formula {

inline bool HasDates(const table::Column& column) { return !column.dates.empty(); }

// Null unless the cell is a date or a time.
const table::Moment* DateAt(const table::Column& column, int64_t row);

// From `b` to `a`. Zones count only if both have one: otherwise it is by the clock on the wall.
double SecondsBetween(const table::Moment& a, const table::Moment& b);

// Refuses dates that have more than one reading, and remarks on years of two digits.
absl::Status CheckDates(const Operand& operand, Faults& faults);

// Refuses a cell such as "-" or "alive" in a column that is mostly dates.
absl::Status RefuseWordsAmongDates(const Operand& operand, Faults& faults);

// On the dates that databases put in place of none.
void RemarkOnPlaceholders(const Operand& operand, Faults& faults);

// Whether it has numbers, and all are days written as 20201231.
bool AreDatesAsDigits(const table::Column& column);

// What ends the message on a cell that should be a date.
inline constexpr char kNoDate[] =
    " is not a date such as 2020-12-31; correct the cell, or give the site an --alias for it";

// Cells that are dates, named as in ISO 8601; or else these numbers.
table::Column ColumnOfDates(const std::vector<table::Moment>& dates, std::vector<double> numbers);

// a + b or a - b, where one of them has dates.
absl::StatusOr<table::Column> AddDates(const Operand& a, const Operand& b, bool subtract,
                                       Faults& faults);

// R's as.Date, which drops any time. It also reads numbers such as 20201231.
absl::StatusOr<table::Column> WholeDays(const Operand& operand, Faults& faults);

// Makes each date its days since 1970 began, and each time its part of a day.
void DatesToDays(table::Column& column);

}  // namespace walkman::formula
