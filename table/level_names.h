// A cell as the name of a level, and when two such names are the same.
#pragma once

#include <optional>
#include <string>

#include "table/table.h"

namespace walkman::table {

std::optional<double> NumberIn(const std::string& name);

// Equal for "Y" and "y", and for "1" and "1.0".
std::string LevelKey(const std::string& name);

// A cell that is not a gap, as a level's name: its value label, if it has one.
std::string LevelName(const Column& column, int64_t row);

}  // namespace walkman::table
