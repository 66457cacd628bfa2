#include "table/bounds.h"

#include <unistd.h>

namespace walkman::table {

absl::Status CheckTableSize(const std::string& file, int64_t rows, int64_t kept) {
  if (rows > kMaxRows) return BadInput(file, " has more than the limit of ", kMaxRows, " rows");
  static const int64_t memory = sysconf(_SC_PHYS_PAGES) * sysconf(_SC_PAGESIZE);
  if (rows * (kept + 1) <= memory / 8) return absl::OkStatus();
  return BadInput(file, ": ", rows, " rows of ", kept, " columns do not fit in this machine's ",
                  memory >> 20, " MiB of memory");
}

absl::Status OutOfMemory(const std::string& file) {
  return BadInput(file, " does not fit in the memory that this process may use");
}

absl::Status CheckHeldSize(const std::string& file, int64_t bytes) {
  if (bytes <= kMaxHeldBytes) return absl::OkStatus();
  return BadInput(file, " holds more than its format's limit of ", kMaxHeldBytes >> 30,
                  " GiB; save the table as CSV, plain or gzipped");
}

absl::Status CheckExpansion(const std::string& file, int64_t packed, int64_t unpacked) {
  constexpr int64_t kHarmlessBytes = int64_t{64} << 20;
  constexpr int64_t kMaxRatio = 200;
  if (unpacked <= kHarmlessBytes || unpacked / kMaxRatio <= packed) return absl::OkStatus();
  return BadInput(file, " unpacks to more than the limit of ", kMaxRatio,
                  " times its size; if it is real data, save it uncompressed");
}

}  // namespace walkman::table
