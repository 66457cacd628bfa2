#include "table/numerals.h"

#include <algorithm>
#include <array>
#include <charconv>
#include <unordered_map>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/str_format.h"
#include "base/text.h"
#include "table/level_names.h"

namespace walkman::table {
namespace {

// A padding is the count of decimals, if the last is a zero, plus this times the leading zeros.
constexpr size_t kPaddingBase = 16;
constexpr size_t kExactDigits = 15;

bool AllDigits(std::string_view text) { return std::ranges::all_of(text, absl::ascii_isdigit); }

// As the wells 12E3 and 120E2 are. A program would write a sign or a point.
bool IsCodeWithE(std::string_view text) {
  const size_t letter = text.find_first_of("eE");
  return letter != std::string_view::npos && AllDigits(text.substr(0, letter)) &&
         AllDigits(text.substr(letter + 1));
}

bool FitsDecimals(double number, size_t decimals) {
  const double shift = std::pow(10, static_cast<double>(decimals));
  return std::round(number * shift) / shift == number;
}

}  // namespace

double TypedDecimal(float stored) {
  std::array<char, 32> text;
  double typed = stored;
  std::from_chars(text.data(), std::to_chars(text.begin(), text.end(), stored).ptr, typed);
  return typed;
}

void KeepNumeral(std::string_view text, char mark, size_t row, Column& column) {
  if (text.size() > 2 && text.back() == '0' && text[text.size() - 2] == mark) text.remove_suffix(2);
  const std::string_view digits = text.substr(text.starts_with('-') ? 1 : 0);
  const size_t whole = std::ranges::find_if_not(digits, absl::ascii_isdigit) - digits.begin();
  const bool has_mark = whole < digits.size() && digits[whole] == mark;
  const size_t decimals = has_mark ? digits.size() - whole - 1 : 0;
  size_t zeros = 0;
  while (zeros + 1 < whole && digits[zeros] == '0') ++zeros;
  if (column.fixed_decimals != 0) {
    const bool plain = zeros == 0 && decimals > 1 && decimals < kPaddingBase &&
                       AllDigits(digits.substr(whole + 1));
    if (plain && column.fixed_decimals < 0) column.fixed_decimals = static_cast<int>(decimals);
    if (plain && std::cmp_equal(decimals, column.fixed_decimals)) return;
    EndFixedDecimals(row, column);
  }
  if (whole == digits.size() ? whole > kExactDigits : !has_mark && IsCodeWithE(digits)) {
    column.numerals.resize(row);
    column.numerals.emplace_back(text);
    return;
  }
  if (decimals >= kPaddingBase || zeros >= kPaddingBase) return;
  const size_t padding = PaddingOf(decimals, text.ends_with('0')) + kPaddingBase * zeros;
  if (padding == 0 || !AllDigits(digits.substr(has_mark ? whole + 1 : whole))) return;
  column.paddings.resize(row);
  column.paddings.push_back(static_cast<uint8_t>(padding));
}

void EndFixedDecimals(size_t row, Column& column) {
  const int decimals = std::exchange(column.fixed_decimals, 0);
  for (size_t earlier = 0; decimals > 1 && earlier < row; ++earlier) {
    if (!FitsDecimals(column.numbers[earlier], decimals - 1)) continue;
    column.paddings.resize(earlier);
    column.paddings.push_back(static_cast<uint8_t>(decimals));
  }
}

std::string NumeralOf(const Column& column, int64_t row) {
  if (!column.numerals.empty() && !column.numerals[row].empty()) return column.numerals[row];
  const double number = column.numbers[row];
  const size_t padding =
      column.paddings.empty() ? std::max(0, column.fixed_decimals) : column.paddings[row];
  const int decimals = static_cast<int>(padding % kPaddingBase);
  const bool in_full = decimals > 0 || (number == std::floor(number) && number != 0);
  std::string text = in_full ? absl::StrFormat("%.*f", decimals, number) : ShortestText(number);
  return text.insert(text.starts_with('-') ? 1 : 0, padding / kPaddingBase, '0');
}

bool IsLongNumeral(const std::string& text) {
  return text.size() > kExactDigits && text.find_first_of(".eE") == std::string::npos &&
         std::abs(NumberIn(text).value_or(0)) >= kLongestExact;
}

bool HasLongNumerals(const Column& column) {
  return std::ranges::any_of(column.numerals, IsLongNumeral) ||
         std::ranges::any_of(column.texts, IsLongNumeral);
}

bool IsPaddedLikeCodes(const Column& column) {
  size_t widest = 0;
  for (const uint8_t padding : column.paddings) widest = std::max(widest, padding % kPaddingBase);
  for (size_t row = 0; widest > 0 && row < column.paddings.size(); ++row) {
    const double number = column.numbers[row];
    const bool shorter = number != std::floor(number) && FitsDecimals(number, widest - 1);
    if (shorter && column.paddings[row] % kPaddingBase == 0) return true;
  }
  return false;
}

bool NeedsSpelling(const Column& column) {
  if (HasLongNumerals(column)) return true;
  // A data frame's texts may spell numbers.
  std::unordered_map<double, std::string> of_texts;
  for (const std::string& text : column.texts) {
    const std::optional<double> number = NumberIn(text);
    if (!number) continue;
    const std::string key = LevelKey(text, true);
    if (of_texts.try_emplace(*number, key).first->second != key) return true;
  }
  if (column.paddings.empty() && column.numerals.empty()) return false;
  std::unordered_map<double, int64_t> first_rows;
  for (int64_t row = 0; row < std::ssize(column.numbers); ++row) {
    if (std::isnan(column.numbers[row])) continue;
    const int64_t first = first_rows.try_emplace(column.numbers[row], row).first->second;
    if (!column.paddings.empty() && column.paddings[row] != column.paddings[first]) return true;
    if (!column.numerals.empty() && column.numerals[row] != column.numerals[first]) return true;
  }
  return false;
}

}  // namespace walkman::table
