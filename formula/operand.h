// What the parts of an evaluation share: their operands, and how they refuse and remark on them.
#pragma once

#include "formula/evaluate.h"

namespace walkman::formula {

struct Operand {
  bool IsTypedText() const {
    return WithoutParentheses(*expression).kind == Expression::Kind::kText && !cells.texts.empty();
  }

  table::Column cells;
  const Expression* expression;  // That they are the value of.
};

class Faults {
 public:
  explicit Faults(const Scope& scope) : scope_(scope) {}

  // Names the row's line and the expression, and then says `what`. No error outside strict rows.
  absl::Status Refuse(int64_t row, const Expression& expression, const std::string& what) const;
  absl::Status Refuse(const Expression& expression, const std::string& what) const;

  // On the first column in the expression, if it has one.
  void Remark(RemarkKind kind, const Expression& expression);
  void Mismatch(const Expression& comparison) { found.mismatches.push_back(Spell(comparison)); }

  Evaluation found;  // So far, without its column.

 private:
  const Scope& scope_;
};

}  // namespace walkman::formula
