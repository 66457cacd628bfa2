// Finds two cells of a column that are one number but differ as text, such as 250.1 and 250.10.
#pragma once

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
  // How some cells are padded. Bit k of a mask stands for k decimals.
  struct Habits {
    void Add(size_t decimals, bool ends_in_zero, bool unusual_start) {
      all |= uint64_t{1} << decimals;
      padded |= uint64_t{ends_in_zero} << decimals;
      unusual |= unusual_start;
    }

    uint64_t all = 0;
    uint64_t padded = 0;
    bool unusual = false;
  };

  // Says that the column will hold numbers that See is not shown. Comes before any cell.
  void ExpectUnseenRows() { state_ = State::kLookingUp; }

  // Whether cells with these habits need not be shown to See.
  bool Passes(const Habits& more) {
    if (state_ != State::kRegular) return state_ == State::kTooMany;
    const Habits both{habits_.all | more.all, (habits_.padded | more.padded) & ~uint64_t{1}, false};
    const uint64_t fewest = both.all & (~both.all + 1);
    if (more.unusual || (both.padded != 0 && both.padded != fewest)) return false;
    habits_ = both;
    return true;
  }

  // `text` was read as numbers[row], with this decimal mark.
  void See(std::string_view text, char mark, const std::vector<double>& numbers, size_t row) {
    if (state_ != State::kTooMany) Examine(text, mark, numbers, row);
  }

  // The first pair whose rows still hold numbers; one with leading zeros if there is any.
  std::optional<Column::Respelling> Find(const std::vector<double>& numbers,
                                         const std::vector<int64_t>& lines) const;

 private:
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
  void CatchUp(const std::vector<double>& numbers, size_t rows);
  void Record(double number, const Shape& shape, size_t row);

  State state_ = State::kRegular;
  Habits habits_;
  std::unordered_map<double, Sighting> seen_;
};

}  // namespace walkman::table
