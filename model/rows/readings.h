// Makes a site's columns mean what they do at the other sites.
#pragma once

#include "formula/uses.h"
#include "table/table.h"
#include "walkman/v1/token.pb.h"

namespace walkman::model {

using Readings = google::protobuf::RepeatedPtrField<v1::Reading>;

// A column takes a reading's value labels only if it has none, and they cover all its cells.
void ApplyReadings(const Readings& readings, table::Table& table);

// Marks as spelt each column whose cells the job tells apart, if as numbers some would be confused.
void KeepSpellings(const formula::Uses& uses, table::Table& table);

// As Table::Find.
table::Column* FindToChange(table::Table& table, const std::string& name);

}  // namespace walkman::model
