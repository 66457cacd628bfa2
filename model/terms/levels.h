// The values of a categorical column: when two are the same, and in what order they come.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "base/status.h"
#include "table/table.h"
#include "walkman/v1/token.pb.h"

namespace walkman::model {

using Levels = google::protobuf::RepeatedPtrField<v1::Survey::Level>;
using LevelCodes = google::protobuf::RepeatedPtrField<v1::LevelCode>;

std::optional<double> NumberIn(const std::string& name);

// Equal for "Y" and "y", and for "1" and "1.0".
std::string LevelKey(const std::string& name);

// A cell that is not a gap, as a level's name: its value label, if it has one.
std::string LevelName(const table::Column& column, int64_t row);

// Adds levels and their weights to `into`. The outcome does not depend on the order of merging.
// With `link`, sites that share a level become one group; see Survey.Level.site.
void MergeLevels(const Levels& from, Levels& into, bool link = false);

// Merges each bare number into the level that other sites label with that code. Refuses if sites
// disagree on what a code means.
absl::Status MatchBareCodes(const std::string& column, Levels& levels, bool link);

// By code or value if there are value labels or all are numbers, else by bytes; by key if sites
// disagree on letter case.
std::vector<v1::Survey::Level> SortLevels(const Levels& levels);

// The codes that stand for these levels, for files that have no labels.
LevelCodes CodesOf(const std::vector<v1::Survey::Level>& levels);

// For each of `rows`, the position of its cell among `names`; -1 for a gap or another value.
std::vector<int> CodeLevels(const table::Column& column, const std::vector<int64_t>& rows,
                            const google::protobuf::RepeatedPtrField<std::string>& names,
                            const LevelCodes& codes = {});

}  // namespace walkman::model
