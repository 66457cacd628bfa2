// Long integers, from their lowest 64-bit word, that wrap at their length.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

namespace walkman::masks {

using Words = std::vector<uint64_t>;

// `part` is no longer than `whole`.
inline void AddWords(std::span<const uint64_t> part, std::span<uint64_t> whole,
                     bool subtract = false) {
  bool carry = false;
  for (size_t k = 0; k < whole.size() && (carry || k < part.size()); ++k) {
    uint64_t change = 0;
    const bool full = __builtin_add_overflow(k < part.size() ? part[k] : 0, carry ? 1 : 0, &change);
    carry = (subtract ? __builtin_sub_overflow(whole[k], change, &whole[k])
                      : __builtin_add_overflow(whole[k], change, &whole[k])) ||
            full;
  }
}

}  // namespace walkman::masks
