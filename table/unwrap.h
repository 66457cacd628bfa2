// Takes a table out of gzip, or out of a zip archive that holds no other.
#pragma once

#include <string>
#include <vector>

#include "table/input.h"

namespace walkman::table {

// Leaves `input` at the table's own bytes, and returns a note for each layer that came off. An
// .xlsx workbook stays as it is.
absl::StatusOr<std::vector<std::string>> Unwrap(Input& input);

}  // namespace walkman::table
