// What a file's first bytes say that it is.
#pragma once

#include <string>
#include <string_view>

#include "base/status.h"

namespace walkman::table {

// The --format of a file that is not text; empty if it may be text. A known format that cannot be
// read is an error that names it.
absl::StatusOr<std::string> BinaryFormat(const std::string& file, std::string_view start);

// Names HTML, XML, JSON and the like. `start` is decoded.
absl::Status RefuseMarkup(const std::string& file, std::string_view start);

// "data.ods is `what`; save the table as CSV or .xlsx".
absl::Status ForeignFormat(const std::string& file, std::string_view what);

enum class StatKind { kNone, kStata, kSpss, kSpssPortable, kSas, kSasTransport };
StatKind StatKindOf(std::string_view start);

}  // namespace walkman::table
