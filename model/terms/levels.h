// The values of a categorical column: when two are the same, and in what order they come.
#pragma once

#include <string>
#include <vector>

#include "table/table.h"
#include "walkman/v1/token.pb.h"

namespace walkman::model {

using Levels = google::protobuf::RepeatedPtrField<v1::Survey::Level>;

// Equal for "Y" and "y", and for "1" and "1.0".
std::string LevelKey(const std::string& name);

// A cell that is not a gap, as a level's name.
std::string LevelName(const table::Column& column, int64_t row);

// Adds levels and their weights to `into`. The outcome does not depend on the order of merging.
void MergeLevels(const Levels& from, Levels& into);

// By value if all are numbers, else by bytes; by key if sites disagree on letter case.
std::vector<v1::Survey::Level> SortLevels(const Levels& levels);

// For each of `rows`, the position of its cell among `names`; -1 for a gap or another value.
std::vector<int> CodeLevels(const table::Column& column, const std::vector<int64_t>& rows,
                            const google::protobuf::RepeatedPtrField<std::string>& names);

}  // namespace walkman::model
