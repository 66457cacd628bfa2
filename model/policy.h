#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace walkman::model {

// What a site's owner allows. No job overrides it.
struct Policy {
  std::vector<std::string> allow_columns;  // Empty allows all.
  int64_t min_rows = 0;                    // Usable rows.
  int64_t min_level_count = 0;             // Rows with a level, before its name may leave.
  bool allow_identifiers = false;          // Columns in which nearly every value is different.
  bool diagonal_only = false;              // Nothing of size p² leaves.
  int64_t require_private = 0;             // If not 0, a job must be private among this many sites.
};

// Whether the owner has limited what jobs may learn of the rows.
inline bool IsGuarded(const Policy& policy) {
  return !policy.allow_columns.empty() || policy.min_rows > 1 || policy.min_level_count > 1 ||
         policy.diagonal_only || policy.require_private > 0;
}

// A bin of predictions may hold one row.
inline bool WithholdsScores(const Policy& policy) {
  return policy.min_rows > 1 || policy.min_level_count > 1;
}

// Whether a count is below a site's least, and not zero.
inline bool IsRare(int64_t count, int64_t least) { return count > 0 && count < least; }

}  // namespace walkman::model
