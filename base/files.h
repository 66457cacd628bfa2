// Whole small files. Every error names the path.
#pragma once

#include <cstddef>
#include <string>
#include <string_view>

#include "base/status.h"

namespace walkman {

// NotFound if there is no such file; InvalidArgument if it is unreadable or over `limit` bytes.
absl::StatusOr<std::string> ReadFile(const std::string& path, size_t limit = size_t{1} << 30);

// Replaces `path` so that a crash or a full disk leaves the old content or the new, never a mix.
// A path that is not a regular file, such as /dev/stdout, is written in place.
absl::Status WriteFile(const std::string& path, std::string_view bytes, int mode = 0644);

// Has the line on the disk before it returns. An empty one only makes sure that the file opens.
absl::Status AppendLine(const std::string& path, const std::string& line);

}  // namespace walkman
