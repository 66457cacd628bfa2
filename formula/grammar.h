// Which expressions have a value in each row, and what can be told of it without any rows.
#pragma once

#include "formula/expression.h"

namespace walkman::formula {

// Refuses a function, an argument or an operator that is not in the grammar. All that follows, here
// and in evaluate.h, is for expressions that have passed.
absl::Status CheckValue(const Source& source, const Expression& expression);

// Refuses a call that has fewer than `least` arguments, or one that is not among `names`. The first
// name may be "...", for any number of unnamed ones.
absl::Status CheckArguments(const Source& source, const Expression& call, int least,
                            const std::vector<std::string>& names);

// One for each of `names`, matched by name and then by place, as in R; null for one not given.
std::vector<const Expression*> MatchArguments(const Expression& call,
                                              const std::vector<std::string>& names);

// The same for a function of the grammar that takes a fixed list.
std::vector<const Expression*> ArgumentsOf(const Expression& call);

// The items of c(...), or else the expression itself.
std::vector<const Expression*> ItemsOf(const Expression& list);

// A number as typed, with its sign.
std::optional<double> TypedNumber(const Expression& expression);

// 1 for TRUE or T, and 0 for FALSE or F.
std::optional<double> TypedTruth(const Expression& expression);

// A number, a text or a truth value, which may be NA.
bool IsTyped(const Expression& expression);

// The seconds in the unit that a call of difftime() names.
std::optional<double> UnitOf(const Expression& call);

bool IsComparison(const std::string& sign);

// What the expression only wraps, if it leaves every cell as it is, as I(x), factor(x) and
// relevel(x, "b") do; else null.
const Expression* Wrapped(const Expression& expression);
const Expression& Unwrapped(const Expression& expression);  // All the way in.

// factor(x) or as.factor(x).
bool IsPlainFactor(const Expression& expression);

bool IsLogical(const Expression& expression);

// Whether it is categorical whatever the columns hold.
bool HasLevels(const Expression& expression);

}  // namespace walkman::formula
