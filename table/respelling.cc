#include "table/respelling.h"

#include <algorithm>
#include <array>
#include <bit>
#include <bitset>
#include <charconv>
#include <cmath>
#include <utility>

#include "absl/strings/ascii.h"

namespace walkman::table {
namespace {

// A column with more different numbers is a measurement, not codes.
constexpr size_t kMostCodes = 4096;

size_t DecimalsNeeded(double number) {
  std::array<char, 400> text;  // Enough for any double without an exponent.
  char* const end = std::to_chars(text.begin(), text.end(), number, std::chars_format::fixed).ptr;
  const char* const point = std::find(text.begin(), end, '.');
  return point == end ? 0 : end - point - 1;
}

}  // namespace

void RespellingWatch::Examine(std::string_view text, char mark, const std::vector<double>& numbers,
                              size_t row) {
  while (!text.empty() && !absl::ascii_isdigit(text[0]) && text[0] != mark) text.remove_prefix(1);
  Shape shape;
  for (size_t back = 2; back <= std::min<size_t>(text.size(), 5); ++back) {
    const size_t at = text.size() - back;
    if ((text[at] | ' ') != 'e') continue;
    if (!absl::ascii_isdigit(text[at + 1])) return;  // 1e-05 is a measurement; 1E5 may be a code.
    shape.exponent = true;
  }
  const size_t whole = std::find(text.begin(), text.end(), mark) - text.begin();
  while (shape.leading_zeros + 1 < whole && text[shape.leading_zeros] == '0') ++shape.leading_zeros;
  const size_t decimals = whole == text.size() ? 0 : text.size() - whole - 1;
  if (text.ends_with('0')) shape.padded_to = decimals;

  Habits habits;
  habits.Add(decimals, shape.padded_to > 0, shape.leading_zeros > 0 || shape.exponent);
  if (Passes(habits)) return;
  if (state_ == State::kRegular) CatchUp(numbers, row);
  Record(numbers[row], shape, row);
}

// Numbers with different hashes differ, so the count can only be too low.
void RespellingWatch::CountNumbers(const std::vector<double>& numbers) {
  constexpr size_t kLastReview = 32'768;
  std::bitset<1 << 16> hashes;
  for (const double number : numbers)
    hashes.set(std::bit_cast<uint64_t>(number) * 0x9e3779b97f4a7c15 >> 48);
  if (hashes.count() > kMostCodes + 2) state_ = State::kTooMany;  // NaN and -0 are not codes.
  next_review_ = next_review_ < kLastReview ? kLastReview : SIZE_MAX;
}

// The rows so far were regular, so how each was spelt follows from its number.
void RespellingWatch::CatchUp(const std::vector<double>& numbers, size_t rows) {
  state_ = State::kLookingUp;
  const size_t least = habits_.padded() == 0 ? 0 : std::countr_zero(habits_.padded());
  for (size_t row = 0; row < rows && state_ == State::kLookingUp; ++row) {
    const double number = numbers[row];
    if (!std::isfinite(number) || seen_.contains(number)) continue;
    Record(number, {.padded_to = DecimalsNeeded(number) < least ? least : 0}, row);
  }
}

void RespellingWatch::Record(double number, const Shape& shape, size_t row) {
  if (state_ == State::kTooMany) return;
  Sighting& first = seen_.try_emplace(number, Sighting{shape, row}).first->second;
  const bool leading_zeros = shape.leading_zeros != first.shape.leading_zeros;
  if (shape != first.shape && (first.other_row == 0 || (leading_zeros && !first.leading_zeros))) {
    first.other_row = row;
    first.leading_zeros = leading_zeros;
  }
  if (seen_.size() <= kMostCodes) return;
  state_ = State::kTooMany;
  seen_ = decltype(seen_)();
}

std::optional<Column::Respelling> RespellingWatch::Find(const std::vector<double>& numbers,
                                                        const std::vector<int64_t>& lines) const {
  const auto rank = [](const Sighting& pair) {
    return std::pair(!pair.leading_zeros, pair.other_row);
  };
  const Sighting* best = nullptr;
  for (const auto& [number, pair] : seen_) {
    if (pair.other_row == 0 || pair.other_row >= numbers.size()) continue;
    if (std::isnan(numbers[pair.row])) continue;
    if (best == nullptr || rank(pair) < rank(*best)) best = &pair;
  }
  if (best == nullptr) return {};
  return Column::Respelling{lines[best->row], lines[best->other_row], best->leading_zeros};
}

}  // namespace walkman::table
