// When two cells are equal, and which comes first.
#pragma once

#include "formula/operand.h"

namespace walkman::formula {

// a < b, a == b and so on, as 0, 1 and NaN. `whole` is that comparison, for messages.
absl::StatusOr<std::vector<double>> Compare(const Operand& a, const std::string& sign,
                                            const Operand& b, const Expression& whole,
                                            Faults& faults);

// R's match: for each row, the place of the first of these typed values that its cell equals, or
// -1.
absl::StatusOr<std::vector<int>> Match(const Operand& operand,
                                       const std::vector<const Expression*>& values,
                                       const Expression& whole, Faults& faults);

}  // namespace walkman::formula
