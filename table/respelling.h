// Finds two cells of a column that are one number but differ as text, such as 250.1 and 250.10.
#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string_view>
#include <unordered_map>
#include <vector>

#include "table/table.h"

namespace walkman::table {

// A program pads all of a column's numbers to the same least count of decimals, and so spells each
// in one way. While that holds, no number is looked up, and reading loses next to no time.
class RespellingWatch {
 public:
  // How some cells are padded. Bit k: one has k decimals. Bit 16 + k: and the last is a zero. Bit
  // 32: one starts as no program would write it. Looking the bits up is the quickest way to set
  // them.
  struct Habits {
    static constexpr std::array<uint64_t, 64> kBits = [] {
      std::array<uint64_t, 64> bits{};
      for (uint64_t k = 0; k < bits.size(); ++k) {
        bits[k] = (1 | (k >= 4 ? k & 1 : 0) << 16) << k / 4 | (k & 2) << 31;
      }
      return bits;
    }();

    uint16_t all() const { return static_cast<uint16_t>(bits); }
    uint16_t padded() const { return static_cast<uint16_t>(bits >> 16); }

    // `decimals` is at most 15.
    void Add(size_t decimals, bool ends_in_zero, bool unusual_start) {
      bits |= kBits[4 * decimals + 2 * size_t{unusual_start} + size_t{ends_in_zero}];
    }

    uint64_t bits = 0;
  };

  // Says that the column will hold numbers that See is not shown. Comes before any cell.
  void ExpectUnseenRows() { state_ = State::kLookingUp; }

  // Whether cells with these habits need not be shown to See.
  bool Passes(const Habits& more) {
    if (state_ != State::kRegular) return state_ == State::kTooMany;
    const Habits both{habits_.bits | more.bits};
    const int fewest = both.all() & -both.all();
    if (both.bits >> 32 != 0 || (both.padded() != 0 && both.padded() != fewest)) return false;
    habits_ = both;
    return true;
  }

  // `text` was read as numbers[row], with this decimal mark.
  void See(std::string_view text, char mark, const std::vector<double>& numbers, size_t row) {
    if (state_ != State::kTooMany && text.size() <= kLongestCode) Examine(text, mark, numbers, row);
  }

  // Gives up on a column that shows too many different numbers. Cheap enough to call often.
  void Review(const std::vector<double>& numbers) {
    if (state_ == State::kRegular && numbers.size() >= next_review_) CountNumbers(numbers);
  }

  bool active() const { return state_ != State::kTooMany; }

  // The first pair whose rows still hold numbers; one with leading zeros if there is any.
  std::optional<Column::Respelling> Find(const std::vector<double>& numbers,
                                         const std::vector<int64_t>& lines) const;

 private:
  static constexpr size_t kLongestCode = 15;  // Longer numbers are measurements.

  enum class State { kRegular, kLookingUp, kTooMany };

  struct Shape {
    bool operator==(const Shape&) const = default;

    size_t leading_zeros = 0;
    size_t padded_to = 0;  // The count of decimals, if the last is a zero.
    bool exponent = false;
  };

  struct Sighting {
    Shape shape;
    size_t row = 0;
    size_t other_row = 0;  // Of another shape, or 0.
    bool leading_zeros = false;
  };

  void Examine(std::string_view text, char mark, const std::vector<double>& numbers, size_t row);
  // Gives up the watch if the column has too many numbers to be codes.
  void CountNumbers(const std::vector<double>& numbers);
  void CatchUp(const std::vector<double>& numbers, size_t rows);
  void Record(double number, const Shape& shape, size_t row);

  State state_ = State::kRegular;
  Habits habits_;
  size_t next_review_ = 8192;
  std::unordered_map<double, Sighting> seen_;
};

}  // namespace walkman::table
