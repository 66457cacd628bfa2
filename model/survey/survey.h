// The survey: what one site says of its rows, and how sites' surveys add up.
#pragma once

#include <set>
#include <string>

#include "model/rows/selection.h"

namespace walkman::model {

// More different numbers than this at one site mark a column as a measurement.
constexpr int kFewNumbers = 20;

// `categorical` holds the NameKeys of the columns whose levels are wanted. Of other columns that
// hold text, only the count and one position are told. Refuses what the policy does not allow.
absl::StatusOr<v1::Survey> SurveySite(const table::Table& table, const Selection& selection,
                                      const v1::Job& job, const Policy& policy,
                                      const std::set<std::string>& categorical,
                                      const std::string& site);

// Adds the survey of some sites to that of others. Refuses them if their columns differ.
absl::Status MergeSurvey(const v1::Survey& site, v1::Survey& total);

// Refuses a survey that has gathered too many levels, classes or folds, once `last_site` has
// joined.
absl::Status CheckLevelCounts(const v1::Survey& total, const v1::Job& job,
                              const std::string& last_site);

}  // namespace walkman::model
