// A cell as the name of a level, and when two such names are the same.
#pragma once

#include <optional>
#include <string>

#include "table/table.h"

namespace walkman::table {

std::optional<double> NumberIn(const std::string& name);

// Equal for "Y" and "y", and for "1" and "1.0".
std::string LevelKey(const std::string& name);

// The same, but if the name is `spelt`, as Column has it, 3.1 is not 3.10, nor 7 007.
std::string LevelKey(const std::string& name, bool spelt);

// As LevelKey, but also equal for numbers that share 15 digits, as R's factor has it: 0.1 + 0.2 is
// 0.3. Whole numbers keep every digit.
std::string RoundedKey(const std::string& name);

// As in ISO 8601, if this one of the column's texts is a date; else empty. With years of two digits
// they may as well be codes such as 1.2.10.
std::string DateOf(const Column& column, size_t code);

// A cell that is not a gap, as a level's name: its value label, if it has one.
std::string LevelName(const Column& column, int64_t row);

}  // namespace walkman::table
