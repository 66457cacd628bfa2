// The parts of an .xlsx workbook other than its sheets.
#pragma once

#include <string>
#include <string_view>

#include "table/archive.h"
#include "table/workbook.h"

namespace walkman::table {

absl::StatusOr<Workbook> LoadXlsxParts(Archive& archive);

// Undoes escapes such as _x000D_, which stand for characters that XML cannot hold.
std::string Unescaped(std::string_view text);

// XML Schema has two spellings of each.
inline bool IsXmlTrue(std::string_view text) { return text == "1" || text == "true"; }
inline bool IsXmlFalse(std::string_view text) { return text == "0" || text == "false"; }

}  // namespace walkman::table
