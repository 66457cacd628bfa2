#include "table/column_builder.h"

#include <fast_float/fast_float.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "absl/strings/ascii.h"
#include "absl/strings/str_split.h"
#include "table/cell.h"
#include "table/input.h"
#include "table/numerals.h"
#include "table/records.h"
#include "table/short_number.h"
#include "table/unicode.h"

namespace walkman::table {
namespace {

void NoteFirst(int64_t& first, int64_t line) {
  if (first == 0) first = line;
}

}  // namespace

std::vector<std::string> NamedGaps(const std::string& na_values) {
  std::vector<std::string> gaps;
  if (na_values.empty()) return gaps;
  for (const absl::string_view spelling : absl::StrSplit(na_values, ','))
    gaps.push_back(CleanText({spelling.data(), spelling.size()}));
  return gaps;
}

ColumnBuilder::ColumnBuilder(std::string name, DecimalRule rule, const std::string& na_values,
                             AliasList aliases)
    : rule_(rule), aliases_(std::move(aliases)), alias_rows_(aliases_.size()) {
  column_.name = std::move(name);
  if (!aliases_.empty()) {
    watch_.ExpectUnseenRows();
    EndFixedDecimals(0, column_);
  }
  gaps_ = NamedGaps(na_values);
  for (const std::string& gap : gaps_) {
    if (const auto number = ParseNumber(gap, '.')) gap_numbers_.push_back(*number);
  }
}

template <bool kWatched>
size_t ColumnBuilder::AddShortNumbers(const std::string_view* fields, size_t stride,
                                      std::span<const int64_t> lines) {
  static_assert(Input::kSlackBytes >= ShortNumber::kSlackBytes);
  const char mark = rule_.mark;
  const bool mark_proven = own_mark_line_ != 0;
  std::array<double, kRunRows> values;
  std::array<uint8_t, kRunRows> paddings;
  unsigned padded = 0;
  bool leading_zero = false;
  const int fixed = column_.fixed_decimals;
  bool unfixed = false;
  size_t done = 0;
  RespellingWatch::Habits habits;
  for (ShortNumber number; done < lines.size(); ++done) {
    const std::string_view field = fields[done * stride];
    if (!number.Parse(field, mark)) break;
    values[done] = number.value();
    padded |= paddings[done] = PaddingOf(number.decimals(), field.back() == '0');
    leading_zero |= number.leading_zero();
    unfixed |= static_cast<int>(number.decimals()) != fixed;
    if (number.decimals() == 0) {
      if constexpr (kWatched) habits.Add(0, false, number.leading_zero());
      continue;
    }
    if constexpr (kWatched)
      habits.Add(number.decimals(), field.back() == '0', number.leading_zero());
    if (!mark_proven) NoteOwnMark(fields[done * stride], lines[done]);
  }
  std::vector<double>& numbers = column_.numbers;
  const size_t first = numbers.size();
  numbers.insert(numbers.end(), values.begin(), values.begin() + done);
  if (leading_zero || (fixed != 0 && unfixed)) {
    for (size_t k = 0; k < done; ++k) KeepNumeral(fields[k * stride], mark, first + k, column_);
  } else if (fixed == 0 && padded != 0) {
    column_.paddings.reserve(numbers.capacity());
    column_.paddings.resize(first);
    column_.paddings.insert(column_.paddings.end(), paddings.begin(), paddings.begin() + done);
  }
  if (kWatched && !watch_.Passes(habits)) {
    for (size_t k = 0; k < done; ++k) {
      watch_.See(fields[k * stride], mark, numbers, numbers.size() - done + k);
    }
  }
  return done;
}

void ColumnBuilder::AddRun(const std::string_view* fields, size_t stride,
                           std::span<const int64_t> lines) {
  size_t done = !aliases_.empty() ? 0
                : watch_.active() ? AddShortNumbers<true>(fields, stride, lines)
                                  : AddShortNumbers<false>(fields, stride, lines);
  for (; done < lines.size(); ++done) Add(fields[done * stride], lines[done]);
  watch_.Review(column_.numbers);
}

// Flattened, because this is where a file of full-precision numbers spends its time.
[[gnu::flatten]] void ColumnBuilder::Add(std::string_view field, int64_t line) {
  if (!field.empty() && absl::ascii_isdigit(field.back()) && aliases_.empty()) {
    double value = 0;
    const char* const end = field.data() + field.size();
    const fast_float::parse_options options(fast_float::chars_format::general, rule_.mark);
    if (fast_float::from_chars_advanced(field.data(), end, value, options).ptr == end) {
      if (own_mark_line_ == 0) NoteOwnMark(field, line);
      KeepNumeral(field, rule_.mark, column_.numbers.size(), column_);
      column_.numbers.push_back(value);
      watch_.See(field, rule_.mark, column_.numbers, column_.numbers.size() - 1);
      return;
    }
  }
  AddUnusual(field, line);
}

void ColumnBuilder::NoteOwnMark(std::string_view number, int64_t line) {
  if (number[0] == '-') number.remove_prefix(1);
  const size_t at = std::find(number.begin(), number.end(), rule_.mark) - number.begin();
  if (at == number.size()) return;
  const bool could_group = at >= 1 && at <= 3 && number[0] != '0' && number.size() == at + 4 &&
                           std::all_of(number.begin() + at + 1, number.end(), absl::ascii_isdigit);
  NoteFirst(could_group ? ambiguous_line_ : own_mark_line_, line);
  if (could_group && !(rule_.mark == '.' ? rule_.trust_point : rule_.trust_comma)) {
    NoteFirst(untrusted_line_, line);
  }
}

[[gnu::noinline]] void ColumnBuilder::AddUnusual(std::string_view field, int64_t line) {
  AddCell(CellOf(field, scratch_), line);
}

void ColumnBuilder::AddCell(std::string_view cell, int64_t line) {
  aliases_.empty() ? AddAsWritten(cell, line) : AddAliased(cell, line);
}

void ColumnBuilder::AddAliased(std::string_view cell, int64_t line) {
  if (const std::optional<int> alias = aliases_.FindText(cell)) return AddReplacement(*alias);
  AddAsWritten(cell, line);
  if (const std::optional<int> alias = aliases_.FindNumber(column_.numbers.back())) {
    near_matches_.push_back({column_.numbers.size() - 1, *alias});
  }
}

void ColumnBuilder::AddReplacement(int alias) {
  ++alias_rows_[alias];
  const AliasList::Entry& entry = aliases_[alias];
  if (entry.number) return column_.numbers.push_back(*entry.number);
  if (!AddGap(entry.to)) AddCode(CodeOf(entry.to));
}

void ColumnBuilder::Adopt(std::vector<double> numbers) {
  if (aliases_.empty()) {
    column_.numbers = std::move(numbers);
    return;
  }
  Reserve(std::ssize(numbers));
  for (const double number : numbers) AddStored(number);
}

void ColumnBuilder::AddStored(double number) {
  if (!std::isnan(number)) EndFixedDecimals(column_.numbers.size(), column_);
  const std::optional<int> alias = aliases_.FindStored(number);
  alias ? AddReplacement(*alias) : column_.numbers.push_back(number);
}

void ColumnBuilder::AddAsWritten(std::string_view cell, int64_t line) {
  if (const auto known = codes_.find(cell); known != codes_.end()) return AddCode(known->second);
  if (!AddGap(cell) && !AddNumber(cell, line)) AddNewText(cell, line);
}

bool ColumnBuilder::AddGap(std::string_view cell) {
  const bool gap = gaps_.empty()
                       ? SpellsGap(cell)
                       : cell.empty() || std::find(gaps_.begin(), gaps_.end(), cell) != gaps_.end();
  if (gap) column_.numbers.push_back(NAN);
  return gap;
}

bool ColumnBuilder::AddNumber(std::string_view cell, int64_t line) {
  if (SpellsInfinity(cell)) return false;  // A word, until SettleWords has seen its company.
  std::optional<double> value = ParseNumber(cell, rule_.mark);
  char mark = rule_.mark;
  if (!rule_.forced && !(value && own_mark_line_ != 0)) {
    const std::optional<double> other = ParseNumber(cell, rule_.mark == '.' ? ',' : '.');
    if (value && !other) {
      NoteFirst(own_mark_line_, line);
    } else if (other && !value) {
      NoteFirst(other_mark_line_, line);
      value = other;
      mark = mark == '.' ? ',' : '.';
    } else if (value != other) {
      NoteFirst(ambiguous_line_, line);
      const bool point = cell.find('.') != std::string_view::npos;
      if (!(point ? rule_.trust_point : rule_.trust_comma)) NoteFirst(untrusted_line_, line);
    }
  }
  if (!value) return false;
  KeepNumeral(cell, mark, column_.numbers.size(), column_);
  column_.numbers.push_back(*value);
  if (!aliases_.FindNumber(*value)) {
    watch_.See(cell, mark, column_.numbers, column_.numbers.size() - 1);
  }
  return true;
}

void ColumnBuilder::AddNewText(std::string_view cell, int64_t line) {
  const Script script = GuessScript(cell);
  if (script == Script::kWestern) western_ = true;
  if (script == Script::kUnknown) NoteFirst(unknown_script_line_, line);
  std::string text = CleanText(cell);
  const bool respelt = text != cell;
  // Cleaning may uncover either, as when it trims a no-break space in Windows-1252.
  if (respelt && (AddGap(text) || AddNumber(text, line))) return;
  const int32_t code = CodeOf(std::move(text));
  if (respelt) codes_.emplace(cell, code);
  AddCode(code);
}

int32_t ColumnBuilder::CodeOf(std::string text) {
  const auto [entry, added] = codes_.try_emplace(text, column_.texts.size());
  if (added) column_.texts.push_back(std::move(text));
  return entry->second;
}

void ColumnBuilder::AddCode(int32_t code) {
  column_.codes.reserve(column_.numbers.capacity());
  column_.codes.resize(column_.numbers.size(), -1);
  column_.codes.push_back(code);
  column_.numbers.push_back(NAN);
}

}  // namespace walkman::table
