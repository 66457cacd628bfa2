#include "model/terms/terms.h"

#include <algorithm>

#include "absl/strings/str_cat.h"
#include "formula/terms.h"
#include "model/limits.h"
#include "model/terms/levels.h"

namespace walkman::model {
namespace {

constexpr int64_t kTooManyTerms = kMaxSparseWidth + 1;

Effect::Part PartOf(const v1::Feature& feature) {
  return {&feature, feature.has_reference() ? 1 : 0};
}

Effect::Part PartOf(const v1::Recipe& recipe, const v1::Effect& effect, int k) {
  return {&recipe.features(static_cast<int>(effect.features(k))), effect.all_levels(k) ? 0 : 1};
}

int64_t CountOwnTerms(const v1::Recipe& recipe, const v1::Effect& effect) {
  const int order = effect.features_size();
  if (order == 0 || order > formula::kMaxOrder || order != effect.all_levels_size())
    return kTooManyTerms;
  int64_t count = 1;
  for (int k = 0; k < order; ++k) {
    if (std::cmp_greater_equal(effect.features(k), recipe.features_size())) return kTooManyTerms;
    count *= PartOf(recipe, effect, k).count();
    if (count >= kTooManyTerms) return kTooManyTerms;
  }
  return count;
}

}  // namespace

int CountTerms(const v1::Recipe& recipe) {
  int64_t terms = recipe.width();
  for (const v1::Effect& effect : recipe.effects()) terms += CountOwnTerms(recipe, effect);
  if (recipe.effects().empty()) {
    for (const v1::Feature& feature : recipe.features()) terms += PartOf(feature).count();
  }
  return static_cast<int>(std::min(terms, kTooManyTerms));
}

std::vector<Effect> EffectsOf(const v1::Recipe& recipe) {
  const bool plain = recipe.effects().empty();
  std::vector<Effect> effects(plain ? recipe.features_size() : recipe.effects_size());
  for (int e = 0, next = 0; e < std::ssize(effects); next += effects[e++].count) {
    Effect& effect = effects[e];
    if (plain) effect.parts = {PartOf(recipe.features(e))};
    for (int k = 0; !plain && k < recipe.effects(e).features_size(); ++k) {
      effect.parts.push_back(PartOf(recipe, recipe.effects(e), k));
    }
    effect.first = next;
    effect.count = 1;
    for (const Effect::Part& part : effect.parts) effect.count *= part.count();
  }
  return effects;
}

std::vector<int> Effect::LevelsOf(int term) const {
  std::vector<int> levels(parts.size());
  for (size_t k = 0; k < parts.size(); term /= parts[k++].count()) {
    levels[k] = parts[k].numbers() ? -1 : parts[k].first_level + term % parts[k].count();
  }
  return levels;
}

std::string Effect::NameOf(const std::vector<int>& levels) const {
  std::string name;
  for (size_t k = 0; k < parts.size(); ++k) {
    const v1::Feature& feature = *parts[k].feature;
    absl::StrAppend(&name, k > 0 ? ":" : "",
                    feature.has_label() ? feature.label() : feature.column());
    if (levels[k] >= 0) absl::StrAppend(&name, "=", feature.levels(levels[k]));
  }
  return name;
}

std::string Effect::Name() const { return NameOf(std::vector<int>(parts.size(), -1)); }

std::vector<std::string> TermNames(const v1::Recipe& recipe) {
  std::vector<std::string> names;
  for (uint32_t j = 1; j <= recipe.width(); ++j) names.push_back(absl::StrCat("x", j));
  for (const Effect& effect : EffectsOf(recipe)) {
    for (int term = 0; term < effect.count; ++term)
      names.push_back(effect.NameOf(effect.LevelsOf(term)));
  }
  return names;
}

EffectTerms::EffectTerms(const Effect& effect, const std::vector<const table::Column*>& columns,
                         const std::vector<int64_t>& rows)
    : rows_(rows) {
  for (int j = 0, stride = 1; j < std::ssize(columns); stride *= effect.parts[j++].count()) {
    const Effect::Part& part = effect.parts[j];
    if (part.numbers()) {
      numbers_.push_back(columns[j]->numbers.data());
      continue;
    }
    const std::vector<int> levels =
        CodeLevels(*columns[j], rows, part.feature->levels(), part.feature->codes());
    terms_.resize(rows.size());
    for (size_t k = 0; k < rows.size(); ++k) {
      const int own = levels[k] < 0 ? kUnknown : levels[k] - part.first_level;
      terms_[k] = own < 0 || terms_[k] < 0 ? std::min(own, terms_[k]) : terms_[k] + stride * own;
    }
  }
}

}  // namespace walkman::model
