// Makes a saved model's derived columns again, from the rows of another file.
#pragma once

#include "model/rows/selection.h"

namespace walkman::model {

// Those of its derived features, and last that of a derived offset.
std::vector<formula::Source> ExpressionsOf(const v1::Recipe& recipe);

// The columns that the recipe reads, itself or through its expressions.
std::vector<std::string> ColumnsRead(const v1::Recipe& recipe);

// Drops what the recipe says of how to read columns that predicting does not read so.
void KeepOnlyColumnsRead(v1::Recipe& recipe);

// Adds them to the table, in place of any of their names. Returns a note on each that has rows
// without a value.
absl::StatusOr<std::vector<std::string>> AddDerivedColumns(const v1::Recipe& recipe,
                                                           table::Table& table);

}  // namespace walkman::model
