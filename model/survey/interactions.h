// The survey of a product of features: a count and moments for each combination of their levels.
#pragma once

#include "model/rows/selection.h"
#include "model/survey/moments.h"
#include "model/terms/terms.h"

namespace walkman::model {

struct InteractionPart {
  const table::Column* column;
  bool categorical;
};

// Refuses a cell with fewer rows than the policy allows. The parts' levels must have been allowed.
absl::StatusOr<v1::Survey::Interaction> SurveyInteraction(std::vector<InteractionPart> parts,
                                                          const Selection& selection,
                                                          const Policy& policy);

// What sites' surveys of one interaction, and of one of its cells, have alike.
std::string KeyOf(const v1::Survey::Interaction& interaction);
std::string KeyOf(const v1::Survey::Interaction::Cell& cell);
std::string KeyOf(const Effect& effect);

// For each of the effect's terms, from the survey of all sites.
absl::StatusOr<std::vector<TermMoments>> MomentsOf(const Effect& effect,
                                                   const v1::Survey::Interaction& interaction);

}  // namespace walkman::model
