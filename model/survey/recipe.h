// From the survey of all sites to the recipe: the target's coding, the features' levels and the
// effects' contrasts.
#pragma once

#include "model/study.h"
#include "model/survey/moments.h"

namespace walkman::model {

// Sets the target's labels or moments, and the intercept of the model with no features.
absl::Status PlanTarget(const v1::Survey& survey, const v1::Job& job, const Study& study,
                        v1::Plan& plan);

// For tables, once the recipe says whether it has an intercept. Returns each term's moments.
absl::StatusOr<std::vector<TermMoments>> PlanFeatures(const v1::Survey& survey, const v1::Job& job,
                                                      const Study& study, v1::Plan& plan);

// Puts first the level that each relevel() around the expression names.
absl::Status Relevel(const formula::Expression& expression, std::vector<v1::Survey::Level>& levels);

// A feature of these levels, in their order.
void SetLevels(const std::vector<v1::Survey::Level>& levels, v1::Feature& feature);

}  // namespace walkman::model
