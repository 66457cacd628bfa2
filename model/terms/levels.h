// The values of a categorical column: when two are the same, and in what order they come.
#pragma once

#include <string>
#include <vector>

#include "base/status.h"
#include "table/level_names.h"
#include "walkman/v1/token.pb.h"

namespace walkman::model {

using Levels = google::protobuf::RepeatedPtrField<v1::Survey::Level>;
using LevelCodes = google::protobuf::RepeatedPtrField<v1::LevelCode>;

using table::DateOf;
using table::LevelKey;
using table::LevelName;
using table::NumberIn;

inline std::string KeyOf(const v1::Survey::Level& level) {
  return LevelKey(level.name(), level.spelt());
}

// Adds levels and their weights to `into`. The outcome does not depend on the order of merging.
// With `link`, sites that share a level become one group; see Survey.Level.site.
void MergeLevels(const Levels& from, Levels& into, bool link = false);

// Merges each bare number into the level that other sites label with that code. Refuses if sites
// disagree on what a code means.
absl::Status MatchBareCodes(const std::string& column, Levels& levels, bool link);

// Merges the levels that are one date, or one number to 15 digits, however they are spelt. Refuses
// if sites read one spelling as different dates.
absl::Status MatchSpellings(const std::string& column, Levels& levels, bool link);

// A data frame's categories first, in their order. The rest by code or value if there are value
// labels or all are numbers, else by bytes; by key if sites disagree on letter case.
std::vector<v1::Survey::Level> SortLevels(const Levels& levels);

// The codes that stand for these levels, for files that have no labels.
LevelCodes CodesOf(const std::vector<v1::Survey::Level>& levels);

// For each of `rows`, the position of its cell among `names`; -1 for a gap or another value.
std::vector<int> CodeLevels(const table::Column& column, const std::vector<int64_t>& rows,
                            const google::protobuf::RepeatedPtrField<std::string>& names,
                            const LevelCodes& codes = {});

// Numbers the combinations of some columns' values from 0, as `rows` first have them. A gap is a
// value like any other.
struct Groups {
  Groups(const std::vector<const table::Column*>& columns, const std::vector<int64_t>& rows);

  std::vector<int> of_row;         // For each of `rows`.
  std::vector<int64_t> first_row;  // For each group.
};

}  // namespace walkman::model
