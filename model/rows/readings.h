// Makes a site's columns mean what they do at the other sites.
#pragma once

#include "formula/evaluate.h"
#include "formula/uses.h"
#include "table/table.h"
#include "walkman/v1/token.pb.h"

namespace walkman::model {

using Readings = google::protobuf::RepeatedPtrField<v1::Reading>;

// A column takes a reading's value labels only if it has none, and they cover all its cells.
void ApplyReadings(const Readings& readings, table::Table& table);

// Marks as spelt each column whose cells the job tells apart, if as numbers some would be confused.
// `local` are the NameKeys of those that are never set beside another site's cells.
formula::Remarks KeepSpellings(const formula::Uses& uses, const std::set<std::string>& local,
                               table::Table& table);

// Gives a column the codes that a saved model has for its value labels, or those labels if it has
// none.
absl::Status MatchLabels(const v1::Feature& labelled, table::Table& table);

// As Table::Find.
table::Column* FindToChange(table::Table& table, const std::string& name);

}  // namespace walkman::model
