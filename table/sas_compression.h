// The two ways in which SAS compresses a row.
#pragma once

#include <string>
#include <string_view>

namespace walkman::table {

// Each unpacks into `row`, and says whether that gave exactly `size` bytes.
bool ExpandSasRuns(std::string_view packed, size_t size, std::string& row);  // COMPRESS=CHAR
bool ExpandSasRoss(std::string_view packed, size_t size, std::string& row);  // COMPRESS=BINARY

}  // namespace walkman::table
