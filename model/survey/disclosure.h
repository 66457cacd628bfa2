// The one road by which a cell's value may leave a site, whatever the column's role. All else that
// leaves is a sum, a count, a column's name or a place in the file.
#pragma once

#include <optional>
#include <string>

#include "model/rows/selection.h"
#include "model/terms/levels.h"

namespace walkman::model {

// Each error names the column, and holds no value.
class Disclosure {
 public:
  // All three must outlive this.
  Disclosure(const table::Table& table, const Selection& selection, const Policy& policy)
      : table_(table), selection_(selection), policy_(policy) {}

  // The column's levels in the selected rows, unless there are more than `limit`, or they look like
  // identifiers, or one is too rare or too long. Only if the column is `meant` to have levels does
  // an error say how the guard is lifted: otherwise a dirty cell is the likelier cause.
  absl::StatusOr<Levels> ListLevels(const table::Column& column, int limit, bool meant) const;

  // Whether ListLevels has refused for nothing but a rare level.
  static bool IsOnlyRare(const absl::Status& status) { return absl::IsOutOfRange(status); }

  // The value labels or the words that many of the file's rows have, if the column has only a few.
  Levels ListCoding(const table::Column& column) const;

  // The word, unless too few rows have it.
  std::optional<std::string> Name(const table::Column::GapWord& gap) const;

 private:
  bool IsCommonEnough(int64_t rows) const { return rows >= policy_.min_level_count; }

  const table::Table& table_;
  const Selection& selection_;
  const Policy& policy_;
};

}  // namespace walkman::model
