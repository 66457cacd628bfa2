// What the right side of a formula stands for: R's terms(), and model.matrix's choice of contrasts.
#pragma once

#include "formula/expression.h"

namespace walkman::formula {

constexpr int kMaxTerms = 10'000;
constexpr int kMaxOrder = 8;  // Variables in one term.

// The product of some variables, by their places, ascending.
using Term = std::vector<int>;

struct Terms {
  // As they first appear. One that is in no term, having been taken out, still has gaps.
  std::vector<Expression> variables;
  std::vector<Term> terms;  // Those of fewer variables first.
  bool intercept = true;
  std::vector<Expression> offsets;
  std::vector<Expression> strata;  // The arguments of every strata().
  bool random_intercept = false;   // (1 | .site)
  std::vector<std::string> notes;  // On what may not mean what it seems to.
  // The product that each a/b stands for, and how it is spelt. Among numbers it is likely a slip.
  std::vector<std::pair<Term, std::string>> quotients;
};

// `dot` lists the columns that a dot stands for.
absl::StatusOr<Terms> Expand(const Source& source, const Expression& right,
                             const std::vector<std::string>& dot);

// For each variable of each term, whether it needs a column for its first level too, because no
// earlier term spans that. `levels` has each variable's number of levels, or 0 for numbers.
std::vector<std::vector<bool>> KeepsAllLevels(const std::vector<Term>& terms, bool intercept,
                                              const std::vector<int>& levels);

}  // namespace walkman::formula
