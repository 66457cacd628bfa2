// Coefficients' names as people should read them. The level >50 of size is named size=>50, which
// reads as "at least 50", so it is shown as size = ">50". Most labels are just the names.
#pragma once

#include "model/terms/terms.h"

namespace walkman::model {

// In place of Effect::NameOf and TermNames.
std::string LabelOf(const Effect& effect, const std::vector<int>& levels);
std::vector<std::string> TermLabels(const v1::Recipe& recipe);

// The intercept, if there is one, and then the terms.
std::vector<std::string> CoefficientLabels(const v1::Recipe& recipe);

// Labels the coefficients whose names would mislead. Any result will do, however damaged.
void AddLabels(v1::Result& result);

inline const std::string& LabelOf(const v1::Coefficient& coefficient) {
  return coefficient.has_label() ? coefficient.label() : coefficient.name();
}

}  // namespace walkman::model
