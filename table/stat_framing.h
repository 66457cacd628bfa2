// Faults that ReadStat passes over, returning too few rows or rows that are not there.
#pragma once

#include <cstdint>
#include <string_view>

#include "table/signatures.h"

namespace walkman::table {

// Whether a SAS transport file holds more than one data set.
bool HasSeveralMembers(std::string_view bytes);

// Whether the file ends as it should, given that the rows read from it took `data_bytes`.
bool EndsWhole(StatKind kind, std::string_view bytes, uint64_t data_bytes);

}  // namespace walkman::table
