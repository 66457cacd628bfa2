#include "model/result/labels.h"

#include <algorithm>

#include "absl/strings/str_cat.h"
#include "model/limits.h"

namespace walkman::model {
namespace {

// Beside an equals sign, each of these reads as part of a comparison.
constexpr std::string_view kComparisonSigns[] = {"<", ">", "=", "!", "~", "≤",  "≥",  "≠",
                                                 "≦", "≧", "⩽", "⩾", "≈", "＜", "＞", "＝"};

bool RunsIntoEquals(std::string_view column, std::string_view level) {
  level.remove_prefix(std::min(level.find_first_not_of(' '), level.size()));
  return std::ranges::any_of(kComparisonSigns, [&](std::string_view sign) {
    return column.ends_with(sign) || level.starts_with(sign);
  });
}

}  // namespace

std::string LabelOf(const Effect& effect, const std::vector<int>& levels) {
  std::string label;
  for (size_t k = 0; k < effect.parts.size(); ++k) {
    const v1::Feature& feature = *effect.parts[k].feature;
    const std::string& column = feature.has_label() ? feature.label() : feature.column();
    absl::StrAppend(&label, k > 0 ? ":" : "", column);
    if (levels[k] < 0) continue;
    const std::string& level = feature.levels(levels[k]);
    label += RunsIntoEquals(column, level) ? absl::StrCat(" = \"", level, "\"") : "=" + level;
  }
  return label;
}

std::vector<std::string> TermLabels(const v1::Recipe& recipe) {
  if (recipe.width() > 0) return TermNames(recipe);
  std::vector<std::string> labels;
  for (const Effect& effect : EffectsOf(recipe)) {
    for (int term = 0; term < effect.count; ++term)
      labels.push_back(LabelOf(effect, effect.LevelsOf(term)));
  }
  return labels;
}

std::vector<std::string> CoefficientLabels(const v1::Recipe& recipe) {
  std::vector<std::string> labels = TermLabels(recipe);
  if (recipe.intercept()) labels.insert(labels.begin(), "(intercept)");
  return labels;
}

void AddLabels(v1::Result& result) {
  const v1::Recipe& recipe = result.recipe();
  const int terms = CountTerms(recipe);
  const int first = recipe.intercept() ? 1 : 0;
  if (recipe.width() > 0 || terms > kMaxDenseTerms || result.coefficients_size() != first + terms)
    return;
  const std::vector<std::string> names = TermNames(recipe);
  const std::vector<std::string> labels = TermLabels(recipe);
  for (int term = 0; term < terms; ++term) {
    v1::Coefficient& coefficient = *result.mutable_coefficients(first + term);
    if (labels[term] != names[term] && coefficient.name() == names[term])
      coefficient.set_label(labels[term]);
  }
}

}  // namespace walkman::model
