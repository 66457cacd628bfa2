#include "model/terms/terms.h"

#include <algorithm>
#include <numeric>

#include "absl/strings/str_cat.h"
#include "model/limits.h"
#include "model/terms/levels.h"

namespace walkman::model {
namespace {

int FirstLevel(const v1::Feature& feature) { return feature.has_reference() ? 1 : 0; }

int CountOwnTerms(const v1::Feature& feature) {
  return feature.levels().empty() ? 1 : feature.levels_size() - FirstLevel(feature);
}

}  // namespace

std::vector<int> TermLevels(const v1::Feature& feature) {
  std::vector<int> levels(CountOwnTerms(feature));
  std::iota(levels.begin(), levels.end(), feature.levels().empty() ? -1 : FirstLevel(feature));
  return levels;
}

int CountTerms(const v1::Recipe& recipe) {
  int64_t terms = recipe.width();
  for (const v1::Feature& feature : recipe.features()) terms += CountOwnTerms(feature);
  return static_cast<int>(std::min<int64_t>(terms, kMaxSparseWidth + 1));
}

std::vector<std::string> TermNames(const v1::Recipe& recipe) {
  std::vector<std::string> names;
  for (uint32_t j = 1; j <= recipe.width(); ++j) names.push_back(absl::StrCat("x", j));
  for (const v1::Feature& feature : recipe.features()) {
    for (const int level : TermLevels(feature)) {
      names.push_back(level < 0 ? feature.column()
                                : absl::StrCat(feature.column(), "=", feature.levels(level)));
    }
  }
  return names;
}

FeatureTerms::FeatureTerms(const v1::Feature& feature, const table::Column& column,
                           const std::vector<int64_t>& rows)
    : rows_(rows), count_(CountOwnTerms(feature)) {
  if (feature.levels().empty()) {
    numbers_ = column.numbers.data();
    return;
  }
  terms_ = CodeLevels(column, rows, feature.levels(), feature.codes());
  for (int& term : terms_)
    term = term < 0                     ? kUnknown
           : term < FirstLevel(feature) ? kReference
                                        : term - FirstLevel(feature);
}

}  // namespace walkman::model
