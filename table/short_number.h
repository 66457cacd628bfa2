// Reads the commonest kind of cell, such as -12.75, eight bytes at a time. A general parser spends
// most of its time on such a cell mispredicting the sign and the number of digits.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstdint>
#include <cstring>
#include <string_view>

namespace walkman::table {

class ShortNumber {
 public:
  static constexpr size_t kSlackBytes = 8;  // How far past a field Parse may read.

  // Accepts an optional minus, 1 to 7 digits, and optionally `mark` and 1 to 8 more digits.
  [[gnu::always_inline]] bool Parse(std::string_view field, char mark) {
    if (std::endian::native != std::endian::little || field.empty()) return false;
    const bool negative = field[0] == '-';
    field.remove_prefix(negative ? 1 : 0);
    const uint64_t head = Load(field.data());
    const size_t whole = std::min<size_t>(std::countr_zero(NonDigits(head)) / 8, field.size());
    if (whole == 0 || whole == 8) return false;
    int64_t digits = Combine(head << (64 - 8 * whole));
    size_t decimals = 0;
    if (whole < field.size()) {
      decimals = field.size() - whole - 1;
      if (field[whole] != mark || decimals == 0 || decimals > 8) return false;
      const uint64_t tail = Load(&field[whole + 1]) << (64 - 8 * decimals);
      if (NonDigits(tail) != 0) return false;
      digits = digits * kPowers[decimals] + Combine(tail);
    }
    // Both operands are exact, being under 2^53, so the quotient is correctly rounded.
    const double size = static_cast<double>(digits) / static_cast<double>(kPowers[decimals]);
    value_ = std::bit_cast<double>(std::bit_cast<uint64_t>(size) | uint64_t{negative} << 63);
    decimals_ = decimals;
    leading_zero_ = (head & 0xff) + size_t{whole == 1} == 0;  // With no branch to mispredict.
    return true;
  }

  double value() const { return value_; }
  size_t decimals() const { return decimals_; }
  bool leading_zero() const { return leading_zero_; }  // As 07 has, and 0.7 has not.

 private:
  static constexpr uint64_t kEachByte = 0x0101010101010101;
  static constexpr std::array<int64_t, 9> kPowers = {
      1, 10, 100, 1000, 10'000, 100'000, 1'000'000, 10'000'000, 100'000'000};

  // Eight characters, with each digit turned into its value.
  static uint64_t Load(const char* at) {
    uint64_t word = 0;
    std::memcpy(&word, at, sizeof(word));
    return word ^ ('0' * kEachByte);
  }

  // Sets the top bit of the first byte over 9, and of none before it.
  static uint64_t NonDigits(uint64_t word) {
    return ((word + (0x7f - 9) * kEachByte) | word) & (0x80 * kEachByte);
  }

  // Joins neighbours into pairs, fours and then all eight. The lowest byte is the leading digit.
  static int64_t Combine(uint64_t word) {
    word = (word * 10 + (word >> 8)) & 0x00ff00ff00ff00ff;
    word = (word * 100 + (word >> 16)) & 0x0000ffff0000ffff;
    return static_cast<int64_t>((word * 10'000 + (word >> 32)) & 0xffffffff);
  }

  double value_ = 0;
  size_t decimals_ = 0;
  bool leading_zero_ = false;
};

}  // namespace walkman::table
