#include "cli/output/tables.h"

#include <algorithm>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "model/result/labels.h"

namespace walkman::cli {

std::string Figure(double value, int digits) {
  return absl::StrFormat("%.*g", digits, value + 0.0);
}

std::string PValue(double p) { return p < 1e-300 ? "<1e-300" : Figure(p, 3); }

v1::Result Labelled(v1::Result result) {
  model::AddLabels(result);
  return result;
}

std::string ModelTitle(const v1::Result& result) {
  if (!result.description().empty()) return "description";
  const v1::Recipe& recipe = result.recipe();
  std::string text = result.model() + " model";
  if (!recipe.target().empty()) text += " of " + recipe.target();
  if (recipe.labels_size() != 2 || recipe.labels(1) == "TRUE") return text;
  const bool timed = recipe.target().starts_with("Surv(");
  return absl::StrCat(text, " (", timed ? "the event is " : "", recipe.labels(1),
                      timed ? "" : " against " + recipe.labels(0), ")");
}

std::string RowsUsed(const v1::Result& result) {
  if (result.rows() == 0) return "";
  std::string text = absl::StrCat(result.rows(), " rows at ", result.agents(),
                                  result.agents() == 1 ? " site" : " sites");
  if (result.rows_dropped() > 0)
    absl::StrAppend(&text, ", ", result.rows_dropped(), " more left out for gaps");
  if (result.rows_excluded() > 0)
    absl::StrAppend(&text, ", ", result.rows_excluded(), " excluded by --where");
  return text;
}

std::vector<TextTable> InStrips(const TextTable& table, size_t columns) {
  std::vector<TextTable> strips;
  for (size_t first = 1; first < table.rows[0].size(); first += columns) {
    TextTable& strip =
        strips.emplace_back(TextTable{table.title + (first > 1 ? ", continued" : "")});
    for (const Cells& row : table.rows) {
      Cells& part = strip.rows.emplace_back(Cells{row[0]});
      for (size_t k = first; k < std::min(first + columns, row.size()); ++k) part.push_back(row[k]);
    }
  }
  if (!strips.empty()) strips.back().footer = table.footer;
  return strips;
}

}  // namespace walkman::cli
