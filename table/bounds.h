// The limits on a data file. docs/files.md states them for users.
#pragma once

#include <cstdint>
#include <string>

#include "base/status.h"

namespace walkman::table {

inline constexpr int64_t kMaxFileBytes = int64_t{32} << 30;  // Before and after unpacking.
inline constexpr int64_t kMaxHeldBytes = int64_t{1} << 30;   // Likewise, if held whole in memory.
inline constexpr int64_t kMaxRowBytes = int64_t{64} << 20;
inline constexpr int64_t kMaxColumns = 100'000;
inline constexpr int64_t kMaxRows = 2'000'000'000;

// Refuses a table that is too long, or whose `kept` columns would not fit in this machine's memory.
absl::Status CheckTableSize(const std::string& file, int64_t rows, int64_t kept);

absl::Status OutOfMemory(const std::string& file);

// For workbooks, zip archives and the files of statistics programs.
absl::Status CheckHeldSize(const std::string& file, int64_t bytes);

// Refuses a decompression bomb.
absl::Status CheckExpansion(const std::string& file, int64_t packed, int64_t unpacked);

}  // namespace walkman::table
