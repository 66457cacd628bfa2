#include "model/terms/derived.h"

#include "base/text.h"
#include "formula/evaluate.h"
#include "formula/grammar.h"

namespace walkman::model {

std::vector<formula::Source> ExpressionsOf(const v1::Recipe& recipe) {
  std::vector<formula::Source> sources;
  for (const v1::Feature& feature : recipe.features()) {
    if (feature.derived()) sources.push_back({"the model's formula", feature.column()});
  }
  if (recipe.offset_derived()) sources.push_back({"the model's offset", recipe.offset()});
  return sources;
}

std::vector<std::string> ColumnsRead(const v1::Recipe& recipe) {
  std::vector<std::string> columns = {recipe.offset()};
  for (const v1::Feature& feature : recipe.features()) columns.push_back(feature.column());
  for (const formula::Source& source : ExpressionsOf(recipe)) {
    const absl::StatusOr<formula::Expression> expression = formula::Parse(source);
    if (!expression.ok()) continue;
    for (const formula::Expression* name : formula::NamesIn(*expression))
      columns.push_back(name->text);
  }
  return columns;
}

void KeepOnlyColumnsRead(v1::Recipe& recipe) {
  if (recipe.spelt().empty() && recipe.typed().empty() && recipe.labelled().empty()) return;
  const auto keep = [](auto& entries, const std::set<std::string>& keys, const auto& name) {
    const auto unread = [&](const auto& entry) {
      return !keys.contains(table::NameKey(std::invoke(name, entry)));
    };
    entries.erase(std::remove_if(entries.begin(), entries.end(), unread), entries.end());
  };
  keep(*recipe.mutable_spelt(), KeysOf(ColumnsRead(recipe)), std::identity());
  v1::Recipe worked = recipe;
  worked.clear_features();
  for (const v1::Feature& feature : recipe.features()) {
    if (feature.derived()) *worked.add_features() = feature;
  }
  const std::set<std::string> operands = KeysOf(ColumnsRead(worked));
  keep(*recipe.mutable_typed(), operands, std::identity());
  keep(*recipe.mutable_labelled(), operands, &v1::Feature::column);
}

absl::StatusOr<std::vector<std::string>> AddDerivedColumns(const v1::Recipe& recipe,
                                                           table::Table& table) {
  std::vector<std::string> notes;
  const std::vector<formula::Source> sources = ExpressionsOf(recipe);
  for (const formula::Source& source : sources) {
    WALKMAN_ASSIGN_OR_RETURN(const formula::Expression expression, formula::Parse(source));
    WALKMAN_RETURN_IF_ERROR(formula::CheckValue(source, expression));
    for (const formula::Expression* name : formula::NamesIn(expression)) {
      if (formula::StandsForTruth(*name, table)) continue;
      WALKMAN_ASSIGN_OR_RETURN(const table::Column* column,
                               RequireColumn(table, name->text, "the model's"));
      if (!column->doubt.empty()) return BadInput(column->doubt);
    }
    const bool offset = recipe.offset_derived() && &source == &sources.back();
    WALKMAN_ASSIGN_OR_RETURN(
        formula::Evaluation result,
        (offset ? formula::EvaluateNumbers : formula::Evaluate)({source, table}, expression));
    const auto defined = std::ranges::count(result.undefined, formula::Undefined::kNo);
    if (defined < std::ssize(result.undefined)) {
      notes.push_back(absl::StrCat(Quoted(source.text), " has no finite value in ",
                                   table.rows - defined, " of the rows"));
    }
    for (const std::string& comparison : result.mismatches) {
      notes.push_back(Quoted(comparison) + " compares text with numbers, which are never equal");
    }
    for (const auto& [kind, column] : result.remarks)
      notes.push_back(absl::StrCat("column ", Quoted(column), formula::TextOf(kind)));
    result.column.name = source.text;
    PutColumn(std::move(result.column), table);
  }
  return notes;
}

}  // namespace walkman::model
