#include "formula/grammar.h"

#include <cmath>
#include <map>

#include "absl/strings/str_join.h"
#include "base/text.h"
#include "formula/cut.h"
#include "formula/factor.h"
#include "formula/words.h"
#include "table/date_spellings.h"

namespace walkman::formula {
namespace {

struct Signature {
  int least;
  std::vector<std::string> names;
};

const std::map<std::string, Signature>& Functions() {
  static const auto& functions = *new std::map<std::string, Signature>{
      {"I", {1, {"x"}}},
      {"abs", {1, {"x"}}},
      {"as.Date", {1, {"x"}}},
      {"as.factor", {1, {"x"}}},
      {"as.numeric", {1, {"x"}}},
      {"ceiling", {1, {"x"}}},
      {"cut", {2, {"x", "breaks", "labels", "include.lowest", "right"}}},
      {"difftime", {2, {"time1", "time2", "units"}}},
      {"exp", {1, {"x"}}},
      {"factor", {1, {"x", "levels", "labels"}}},
      {"floor", {1, {"x"}}},
      {"ifelse", {3, {"test", "yes", "no"}}},
      {"is.na", {1, {"x"}}},
      {"log", {1, {"x", "base"}}},
      {"log10", {1, {"x"}}},
      {"log2", {1, {"x"}}},
      {"pmax", {1, {"...", "na.rm"}}},
      {"pmin", {1, {"...", "na.rm"}}},
      {"relevel", {2, {"x", "ref"}}},
      {"round", {1, {"x", "digits"}}},
      {"sqrt", {1, {"x"}}}};
  return functions;
}

absl::Status UnknownFunction(const Source& source, const Expression& call) {
  const std::string& name = call.text;
  if (name == "c")
    return source.Fault(call.at, "c() may only follow %in%, or stand in cut() or factor()");
  if (name == "cluster") return source.Fault(call.at, "give that column to --cluster instead");
  if (IsOneOf(name, {"cbind", "Surv"})) {
    return source.Fault(call.at, name + "() may only be the whole left side of a formula");
  }
  if (IsOneOf(name, {"offset", "strata"})) {
    return source.Fault(call.at, name + "() may only be added to a formula, as a term by itself");
  }
  std::vector<std::string> known;
  for (const auto& [function, signature] : Functions()) known.push_back(function);
  const std::string list = absl::StrJoin(known, ", ");
  known.insert(known.end(), {"cbind", "Surv", "offset", "strata"});
  const std::optional<std::string> meant = name == "C" ? "factor" : Closest(name, known);
  return source.Fault(call.at,
                      absl::StrCat("there is no function ", Quoted(name), "; ",
                                   meant ? "did you mean " + *meant + "?" : "there are " + list));
}

absl::Status CheckList(const Source& source, const Expression& list) {
  for (const Expression* item : ItemsOf(list)) {
    if (IsTyped(*item)) continue;
    return source.Fault(item->at,
                        "%in% takes a list of values, such as c(1, 2) or c(\"a\", \"b\")");
  }
  return absl::OkStatus();
}

// The arguments that must be typed out, and so are no values in each row.
absl::Status CheckOptions(const Source& source, const Expression& call) {
  const std::vector<const Expression*> arguments = ArgumentsOf(call);
  const Expression& first = WithoutParentheses(*arguments[0]);
  if (call.IsCall("cut")) return Cut::Of(source, call).status();
  if (call.IsCall("factor") && call.parts.size() > 1) return Factor::Of(source, call).status();
  if (call.IsCall("relevel") && arguments[1]->kind != Expression::Kind::kText &&
      arguments[1]->kind != Expression::Kind::kNumber) {
    return source.Fault(arguments[1]->at, "expected a level, in quotes");
  }
  if (call.IsCall("difftime") && !UnitOf(call)) {
    return source.Fault(
        call.at, "difftime() needs units = \"secs\", \"mins\", \"hours\", \"days\" or \"weeks\"");
  }
  if (call.IsCall("as.numeric") && HasLevels(first) && !IsLogical(first) && !first.IsCall("cut") &&
      !(first.IsCall("factor") && first.parts.size() > 1)) {
    return source.Fault(
        first.at,
        "R would number the levels, which differ from site to site; list them, as in "
        "factor(x, levels = c(\"a\", \"b\"))");
  }
  if (call.IsCall("as.Date") && first.kind == Expression::Kind::kText) {
    const std::optional<table::DateSpelling> date = table::ParseDate(first.text);
    if (!date || date->short_year || !date->Sole())
      return source.Fault(first.at, "expected a date such as \"2020-12-31\"");
  }
  for (const Expression& part : call.parts) {
    if (part.lead == "na.rm" && !TypedTruth(part))
      return source.Fault(part.at, "expected TRUE or FALSE");
  }
  return absl::OkStatus();
}

absl::Status CheckCall(const Source& source, const Expression& call) {
  const auto function = Functions().find(call.text);
  if (function == Functions().end()) return UnknownFunction(source, call);
  if (call.IsCall("as.Date") && call.parts.size() > 1) {
    return source.Fault(
        call.parts[1].at,
        "as.Date() takes no format, since each site works out how its own dates are "
        "spelt; for a count of days, write as.Date(\"1899-12-30\") + x");
  }
  WALKMAN_RETURN_IF_ERROR(
      CheckArguments(source, call, function->second.least, function->second.names));
  WALKMAN_RETURN_IF_ERROR(CheckOptions(source, call));
  if (call.IsCall("cut") || call.IsCall("factor")) return CheckValue(source, *ArgumentsOf(call)[0]);
  for (const Expression& part : call.parts) WALKMAN_RETURN_IF_ERROR(CheckValue(source, part));
  return absl::OkStatus();
}

}  // namespace

absl::Status CheckArguments(const Source& source, const Expression& call, int least,
                            const std::vector<std::string>& names) {
  const std::string usage = absl::StrCat(call.text, "(", absl::StrJoin(names, ", "), ")");
  const bool open = names.front() == "...";
  const std::vector<const Expression*> matched = MatchArguments(call, names);
  for (const Expression& part : call.parts) {
    if (part.lead != "..." &&
        ((open && part.lead.empty()) || std::ranges::count(matched, &part) > 0))
      continue;
    if (part.lead.empty()) return source.Fault(part.at, "one argument too many for " + usage);
    return source.Fault(part.at, absl::StrCat(usage, " takes no further ", Quoted(part.lead + " ="),
                                              "; write == to compare"));
  }
  if (std::count(matched.begin(), matched.begin() + least, nullptr) == 0) return absl::OkStatus();
  return source.Fault(call.at, "too few arguments for " + usage);
}

std::vector<const Expression*> MatchArguments(const Expression& call,
                                              const std::vector<std::string>& names) {
  std::vector<const Expression*> matched(names.size());
  for (const Expression& part : call.parts) {
    const auto name = std::ranges::find(names, part.lead);
    if (name != names.end()) matched[name - names.begin()] = &part;
  }
  for (const Expression& part : call.parts) {
    const auto free = std::ranges::find(matched, nullptr);
    if (part.lead.empty() && free != matched.end()) *free = &part;
  }
  return matched;
}

std::vector<const Expression*> ArgumentsOf(const Expression& call) {
  return MatchArguments(call, Functions().at(call.text).names);
}

std::vector<const Expression*> ItemsOf(const Expression& list) {
  if (!list.IsCall("c")) return {&list};
  std::vector<const Expression*> items;
  items.reserve(list.parts.size());
  for (const Expression& part : list.parts) items.push_back(&part);
  return items;
}

std::optional<double> TypedNumber(const Expression& expression) {
  const bool sign = expression.kind == Expression::Kind::kPrefix && expression.text != "!";
  const Expression& bare = sign ? expression.parts[0] : expression;
  if (bare.kind != Expression::Kind::kNumber) return std::nullopt;
  return expression.text == "-" ? -bare.number : bare.number;
}

std::optional<double> TypedTruth(const Expression& expression) {
  if (expression.IsName("T") || expression.IsName("F")) return expression.text == "T" ? 1 : 0;
  const bool known =
      expression.kind == Expression::Kind::kLogical && !std::isnan(expression.number);
  return known ? std::optional(expression.number) : std::nullopt;
}

bool IsTyped(const Expression& expression) {
  return TypedNumber(expression) || TypedTruth(expression) ||
         expression.kind == Expression::Kind::kText ||
         expression.kind == Expression::Kind::kLogical;
}

std::optional<double> UnitOf(const Expression& call) {
  static const auto& seconds = *new std::map<std::string, double>{
      {"secs", 1}, {"mins", 60}, {"hours", 3600}, {"days", 86400}, {"weeks", 7 * 86400}};
  const Expression* units = ArgumentsOf(call)[2];
  if (units == nullptr || units->kind != Expression::Kind::kText || !seconds.contains(units->text))
    return std::nullopt;
  return seconds.at(units->text);
}

bool IsComparison(const std::string& sign) {
  return IsOneOf(sign, {"<", "<=", ">", ">=", "==", "!="});
}

bool IsPlainFactor(const Expression& expression) {
  return (expression.IsCall("factor") || expression.IsCall("as.factor")) &&
         expression.parts.size() == 1;
}

const Expression* Wrapped(const Expression& expression) {
  if (expression.IsCall("relevel")) return ArgumentsOf(expression)[0];
  const bool wraps = expression.kind == Expression::Kind::kGroup || expression.IsCall("I") ||
                     IsPlainFactor(expression);
  return wraps ? expression.parts.data() : nullptr;
}

const Expression& Unwrapped(const Expression& expression) {
  const Expression* inner = Wrapped(expression);
  return inner != nullptr ? Unwrapped(*inner) : expression;
}

absl::Status CheckValue(const Source& source, const Expression& expression) {
  if (expression.IsName(".")) {
    return source.Fault(expression.at, "the dot may only be a term of a formula");
  }
  if (expression.kind == Expression::Kind::kCall) return CheckCall(source, expression);
  if (expression.Operator() == ":") {
    return source.Fault(expression.at, "a colon may only join the terms of a formula");
  }
  for (const Expression& part : expression.parts) {
    WALKMAN_RETURN_IF_ERROR(part.lead == "%in%" ? CheckList(source, part)
                                                : CheckValue(source, part));
  }
  return absl::OkStatus();
}

bool IsLogical(const Expression& expression) {
  const Expression& bare = WithoutParentheses(expression);
  if (bare.IsCall("I")) return IsLogical(bare.parts[0]);
  if (bare.IsCall("ifelse")) {
    const std::vector<const Expression*> arguments = ArgumentsOf(bare);
    return IsLogical(*arguments[1]) && IsLogical(*arguments[2]);
  }
  if (bare.kind == Expression::Kind::kChain) {
    return IsOneOf(bare.parts.back().lead, {"|", "&", "<", "<=", ">", ">=", "==", "!=", "%in%"});
  }
  return bare.kind == Expression::Kind::kLogical || bare.IsCall("is.na") ||
         (bare.kind == Expression::Kind::kPrefix && bare.text == "!");
}

bool HasLevels(const Expression& expression) {
  const Expression& bare = WithoutParentheses(expression);
  if (bare.IsCall("I")) return HasLevels(bare.parts[0]);
  return bare.IsName(kSite) || bare.IsCall("factor") || bare.IsCall("as.factor") ||
         bare.IsCall("relevel") || bare.IsCall("cut") || IsLogical(bare);
}

}  // namespace walkman::formula
