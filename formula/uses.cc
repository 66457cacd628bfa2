#include "formula/uses.h"

#include "formula/grammar.h"
#include "formula/words.h"
#include "table/table.h"

namespace walkman::formula {
namespace {

Use& UseOf(const Expression& name, Uses& uses) {
  return uses.try_emplace(table::NameKey(name.text), Use{name.text}).first->second;
}

void AddBesideOthers(const Expression& typed, Role role, Uses& uses) {
  AddUses(typed, role, uses);
  const Expression& operand = Unwrapped(typed);
  if (operand.kind == Expression::Kind::kName) UseOf(operand, uses).beside_others = true;
}

void AddSought(const Expression& typed, const std::vector<const Expression*>& values, Uses& uses) {
  const Expression& operand = Unwrapped(typed);
  if (operand.kind != Expression::Kind::kName) return AddUses(operand, Role::kCells, uses);
  for (const Expression* value : values) UseOf(operand, uses).sought.push_back(*value);
}

}  // namespace

void AddUses(const Expression& expression, Role role, Uses& uses) {
  if (const Expression* inner = Wrapped(expression))
    return AddUses(*inner, HasLevels(expression) ? Role::kLevels : role, uses);
  const std::vector<Expression>& parts = expression.parts;
  if (expression.kind == Expression::Kind::kName) {
    Use& use = UseOf(expression, uses);
    use.as_numbers = use.as_numbers || role == Role::kNumbers;
    use.as_levels = use.as_levels || role == Role::kLevels;
  } else if (IsOneOf(expression.Operator(), {"==", "!="})) {
    const Expression& left = WithoutParentheses(parts[0]);
    const Expression& right = WithoutParentheses(parts[1]);
    if (IsTyped(right)) return AddSought(left, {&right}, uses);
    if (IsTyped(left) && left.kind != Expression::Kind::kName)
      return AddSought(right, {&left}, uses);
    for (const Expression& part : parts) AddBesideOthers(part, Role::kCells, uses);
  } else if (expression.Operator() == "%in%") {
    AddSought(parts[0], ItemsOf(parts[1]), uses);
  } else if (expression.IsCall("factor")) {
    AddSought(*ArgumentsOf(expression)[0], ItemsOf(*ArgumentsOf(expression)[1]), uses);
  } else if (expression.IsCall("ifelse")) {
    const std::vector<const Expression*> arguments = ArgumentsOf(expression);
    AddUses(*arguments[0], Role::kNumbers, uses);
    for (const Expression* branch : {arguments[1], arguments[2]})
      AddBesideOthers(*branch, role, uses);
  } else if (expression.IsCall("is.na") || expression.IsCall("as.Date")) {
    AddUses(parts[0], Role::kCells, uses);
    for (const Expression* name : NamesIn(parts[0])) UseOf(*name, uses).inspected = true;
  } else {
    for (const Expression& part : parts) AddUses(part, Role::kNumbers, uses);
  }
}

}  // namespace walkman::formula
