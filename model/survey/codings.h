// How sites code the columns of their files, and whether they agree. An expression hides a column's
// own values from the rest of the survey: `sex == 1` is TRUE or FALSE at every site, whichever sex
// 1 stands for there.
#pragma once

#include "model/survey/disclosure.h"

namespace walkman::model {

using Coding = v1::Survey::Coding;
using Codings = google::protobuf::RepeatedPtrField<Coding>;
using Sightings = google::protobuf::RepeatedPtrField<Coding::Sighting>;

constexpr uint32_t kSizeClasses = 32;

// Null if no site has that.
const Coding::Sighting* Find(const Sightings& sightings, uint32_t what);

// Null if the survey has none.
const Coding* CodingOf(const v1::Survey& survey, const std::string& column);

// Adds one site's codings to its survey, which has its features. `found` are the NameKeys of those
// that hold text at some site.
void SurveyCodings(const table::Table& table, const Selection& selection, const v1::Job& job,
                   const Policy& policy, const std::set<std::string>& found, v1::Survey& survey);

void MergeCodings(const Codings& from, Codings& into);

// Adds what all sites must do to read the columns alike. Returns whether any of it is new, so that
// they must be surveyed again.
bool AgreeOnReadings(const v1::Survey& survey, Readings& readings);

// Refuses codings that would give a wrong answer, and adds a note to the plan on those that may.
// Tells its recipe how the columns were read.
absl::Status WeighCodings(const v1::Survey& survey, const v1::Job& job, const Study& study,
                          v1::Plan& plan);

}  // namespace walkman::model
