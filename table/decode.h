// Undoes compression and character encodings as a file streams by.
#pragma once

#include <string>

#include "base/status.h"
#include "table/input.h"

namespace walkman::table {

// Unpacks `input` if it is gzipped, and says whether it was.
absl::StatusOr<bool> Gunzip(Input& input);

// Turns `input` into UTF-8 with no byte-order mark, and returns the encoding's name. With no mark,
// no sign of UTF-16 and no `encoding`, the bytes stay as they are, for CleanText to mend.
absl::StatusOr<std::string> DecodeText(Input& input, std::string encoding);

}  // namespace walkman::table
