// What expressions do with each column, which decides what the sites must agree on about it.
#pragma once

#include <map>

#include "formula/expression.h"

namespace walkman::formula {

// What becomes of an expression's value.
enum class Role {
  kNumbers,
  kLevels,
  kCells,  // Either, by what the cells are.
};

struct Use {
  std::string column;
  std::vector<Expression> sought = {};  // The typed values that its cells are tested to equal.
  bool as_numbers = false;              // In arithmetic, or put in order.
  bool as_levels = false;
  bool inspected = false;      // By is.na() or as.Date(), which take cells of any kind.
  bool beside_others = false;  // Its cells are tested to equal, or mixed with, another column's.
};
using Uses = std::map<std::string, Use>;  // By NameKey.

void AddUses(const Expression& expression, Role role, Uses& uses);

}  // namespace walkman::formula
