// The survey: what one site says of its rows, and how sites' surveys add up.
#pragma once

#include <set>
#include <string>

#include "model/job.h"
#include "model/rows/selection.h"

namespace walkman::model {

// More different numbers than this at one site mark a column as a measurement.
constexpr int kFewNumbers = 20;

struct SurveyRules {
  const std::string& site;
  const Policy& policy;
  // The NameKeys of columns that hold text at some site. Their levels are told, as are those of the
  // job's categorical columns; of any other text, only the count and one position.
  const std::set<std::string>& found;
  SharedAbilities shared;
};

// Refuses what the policy does not allow.
absl::StatusOr<v1::Survey> SurveySite(const table::Table& table, const Selection& selection,
                                      const v1::Job& job, const SurveyRules& rules);

// The root mean square of a site's values.
inline double SizeOf(const v1::Survey::Scale& scale) {
  return std::hypot(scale.mean(), scale.deviation());
}

// A column's scale, in the survey of one site.
v1::Survey::Scale ScaleOf(const v1::Survey& survey, const v1::Survey::Column& column);

// Adds the survey of some sites to that of others. Refuses them if their columns differ.
absl::Status MergeSurvey(const v1::Survey& site, v1::Survey& total);

// Refuses a survey that has gathered more levels or folds than a token may carry.
absl::Status CheckLevelCounts(const v1::Survey& total, bool wide);

}  // namespace walkman::model
