#include "formula/factor.h"

#include <map>
#include <set>

#include "base/text.h"
#include "formula/cells.h"
#include "formula/grammar.h"
#include "table/level_names.h"

namespace walkman::formula {
namespace {

// Empty for what can name no level.
std::string LevelNamed(const Expression& item) {
  if (const std::optional<double> number = TypedNumber(item)) return ShortestText(*number);
  if (const std::optional<double> truth = TypedTruth(item)) return *truth == 1 ? "TRUE" : "FALSE";
  return item.kind == Expression::Kind::kText && !table::NameKey(item.text).empty() ? item.text
                                                                                    : "";
}

}  // namespace

absl::StatusOr<Factor> Factor::Of(const Source& source, const Expression& call) {
  const std::vector<const Expression*> arguments = ArgumentsOf(call);
  if (arguments[1] == nullptr)
    return source.Fault(call.at,
                        "labels need levels = c(...), since sites may have different ones");
  Factor factor;
  factor.values_ = ItemsOf(*arguments[1]);
  std::set<std::string> keys = {""};
  const auto is_new = [&](const Expression* item) {
    return keys.insert(table::LevelKey(LevelNamed(*item), true)).second;
  };
  if (factor.values_.empty() || !std::ranges::all_of(factor.values_, is_new)) {
    return source.Fault(arguments[1]->at,
                        "expected different values, such as c(1, 2) or c(\"a\", \"b\")");
  }
  const Expression& typed = *arguments[arguments[2] != nullptr ? 2 : 1];
  std::map<std::string, int32_t> levels;
  for (const Expression* label : ItemsOf(typed)) {
    const std::string name = LevelNamed(*label);
    if (name.empty()) return source.Fault(label->at, "expected a label, in quotes");
    const auto [entry, fresh] = levels.try_emplace(table::LevelKey(name, true), levels.size());
    if (fresh) factor.names_.push_back(name);
    factor.levels_.push_back(entry->second);
  }
  if (factor.levels_.size() == factor.values_.size()) return factor;
  return source.Fault(typed.at, absl::StrCat("expected ", factor.values_.size(), " labels"));
}

table::Column Factor::ColumnOf(const std::vector<int>& places) const {
  table::Column column = ConstantColumn(std::ssize(places), std::nan(""));
  column.texts = names_;
  std::set<std::string> keys;
  for (const std::string& name : names_) {
    column.ranks.push_back(static_cast<int32_t>(column.ranks.size()));
    column.spelt = column.spelt || !keys.insert(table::LevelKey(name)).second;
  }
  column.codes.reserve(places.size());
  for (const int place : places) column.codes.push_back(place < 0 ? -1 : levels_[place]);
  return column;
}

}  // namespace walkman::formula
