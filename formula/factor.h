// R's factor(x, levels, labels), with levels that are typed out.
#pragma once

#include "formula/expression.h"
#include "table/table.h"

namespace walkman::formula {

class Factor {
 public:
  // `call` has passed CheckArguments, and must outlive this.
  static absl::StatusOr<Factor> Of(const Source& source, const Expression& call);

  const std::vector<const Expression*>& values() const { return values_; }

  // From each row's place among the values, or -1. The levels keep the order that they are typed
  // in.
  table::Column ColumnOf(const std::vector<int>& places) const;

 private:
  std::vector<const Expression*> values_;
  std::vector<std::string> names_;  // Of the levels. Values with one label are one level.
  std::vector<int32_t> levels_;     // For each value.
};

}  // namespace walkman::formula
