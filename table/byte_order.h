// Whole numbers in files that come in either byte order.
#pragma once

#include <cstdint>
#include <string_view>

namespace walkman::table {

// The number of `size` bytes at `offset`. Zero if they are not all there.
inline uint64_t WholeAt(std::string_view bytes, size_t offset, size_t size, bool big_endian) {
  if (offset > bytes.size() || size > bytes.size() - offset) return 0;
  uint64_t number = 0;
  for (size_t k = 0; k < size; ++k) {
    number = number << 8 | static_cast<uint8_t>(bytes[offset + (big_endian ? k : size - 1 - k)]);
  }
  return number;
}

}  // namespace walkman::table
