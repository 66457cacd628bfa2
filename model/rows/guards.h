// Holds the rows that a job has selected to the site's least counts.
#pragma once

#include "model/rows/selection.h"

namespace walkman::model {

// `usable` marks the rows that the job would use if it had no --where.
absl::Status CheckCounts(const Selection& selection, const std::vector<char>& usable,
                         const Policy& policy);

// A message with the numbers of a file's lines taken out.
std::string WithoutLines(const std::string& text);

}  // namespace walkman::model
