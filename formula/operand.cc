#include "formula/operand.h"

#include "base/text.h"

namespace walkman::formula {

absl::Status Faults::Refuse(int64_t row, const Expression& expression,
                            const std::string& what) const {
  if (!scope_.strict.empty() && scope_.strict[row] == 0) return absl::OkStatus();
  return scope_.source.Fault(
      expression.at, absl::StrCat(scope_.table.Where(row), ": ", Quoted(Spell(expression)), what));
}

absl::Status Faults::Refuse(const Expression& expression, const std::string& what) const {
  return scope_.source.Fault(expression.at, Quoted(Spell(expression)) + what);
}

void Faults::Remark(RemarkKind kind, const Expression& expression) {
  const std::vector<const Expression*> names = NamesIn(expression);
  if (!names.empty()) found.remarks.emplace(kind, names[0]->text);
}

}  // namespace walkman::formula
