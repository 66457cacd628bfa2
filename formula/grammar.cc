#include "formula/grammar.h"

#include <map>

#include "absl/strings/str_join.h"
#include "base/text.h"
#include "formula/cut.h"
#include "formula/words.h"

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
      {"cut", {2, {"x", "breaks", "labels", "include.lowest", "right"}}},
      {"exp", {1, {"x"}}},
      {"factor", {1, {"x"}}},
      {"ifelse", {3, {"test", "yes", "no"}}},
      {"is.na", {1, {"x"}}},
      {"log", {1, {"x", "base"}}},
      {"log10", {1, {"x"}}},
      {"log2", {1, {"x"}}},
      {"pmax", {1, {"..."}}},
      {"pmin", {1, {"..."}}},
      {"sqrt", {1, {"x"}}}};
  return functions;
}

absl::Status UnknownFunction(const Source& source, const Expression& call) {
  const std::string& name = call.text;
  if (name == "c") return source.Fault(call.at, "c() may only follow %in%, or stand in cut()");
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
  const std::optional<std::string> meant = name == "as.factor" ? "factor" : Closest(name, known);
  return source.Fault(call.at,
                      absl::StrCat("there is no function ", Quoted(name), "; ",
                                   meant ? "did you mean " + *meant + "?" : "there are " + list));
}

absl::Status CheckList(const Source& source, const Expression& list) {
  for (const Expression* item : ItemsOf(list)) {
    const bool typed = TypedNumber(*item) || item->kind == Expression::Kind::kText ||
                       item->kind == Expression::Kind::kLogical;
    if (typed) continue;
    return source.Fault(item->at,
                        "%in% takes a list of values, such as c(1, 2) or c(\"a\", \"b\")");
  }
  return absl::OkStatus();
}

}  // namespace

absl::Status CheckArguments(const Source& source, const Expression& call, int least,
                            const std::vector<std::string>& names) {
  const std::string usage = absl::StrCat(call.text, "(", absl::StrJoin(names, ", "), ")");
  const bool open = names.back() == "...";
  const std::vector<const Expression*> matched = MatchArguments(call, names);
  for (const Expression& part : call.parts) {
    if (open ? part.lead.empty() : std::ranges::count(matched, &part) > 0) continue;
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

absl::Status CheckValue(const Source& source, const Expression& expression) {
  if (expression.IsName(".")) {
    return source.Fault(expression.at, "the dot may only be a term of a formula");
  }
  if (expression.kind == Expression::Kind::kCall) {
    const auto function = Functions().find(expression.text);
    if (function == Functions().end()) return UnknownFunction(source, expression);
    WALKMAN_RETURN_IF_ERROR(
        CheckArguments(source, expression, function->second.least, function->second.names));
  }
  if (expression.IsCall("cut")) {
    WALKMAN_RETURN_IF_ERROR(Cut::Of(source, expression).status());
    return CheckValue(source, *ArgumentsOf(expression)[0]);
  }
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
  return bare.IsName(kSite) || bare.IsCall("factor") || bare.IsCall("cut") || IsLogical(bare);
}

}  // namespace walkman::formula
