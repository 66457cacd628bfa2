#include "formula/compare.h"

#include <algorithm>
#include <cstdio>
#include <deque>
#include <map>
#include <unordered_map>

#include "absl/strings/ascii.h"
#include "formula/cells.h"
#include "formula/dates.h"
#include "formula/grammar.h"
#include "formula/words.h"
#include "table/dates.h"
#include "table/level_names.h"
#include "table/numerals.h"

namespace walkman::formula {
namespace {

using table::Column;
using table::Moment;

bool HasDigit(const std::string& text) { return std::ranges::any_of(text, absl::ascii_isdigit); }

// A cell as comparisons see it. One with a value label has both a number and a key.
struct Comparand {
  bool IsGap() const { return std::isnan(number) && key == nullptr; }

  double number;
  const std::string* key;  // Without regard to letter case and stray spaces.
  const Moment* date;
};

class Comparands {
 public:
  // The column must outlive this. One of a single row stands for that cell in every row.
  // If `spelt`, a number is known only by its spelling.
  Comparands(const Column& column, bool spelt) : column_(column), numbers_(NumbersOfTexts(column)) {
    for (const std::string& text : column.texts) {
      const bool date = HasDates(column) && column.dates[keys_.size()].valid();
      keys_.push_back(date    ? absl::AsciiStrToLower(text)
                      : spelt ? table::LevelKey(text, true)
                              : table::NameKey(text));
    }
    const auto is_number = [](double number) { return !std::isnan(number); };
    has_numbers_ =
        std::ranges::any_of(numbers_, is_number) || std::ranges::any_of(column.numbers, is_number);
    for (const Column::Label& label : column.labels)
      labels_[label.code] = table::NameKey(label.text);
    if (!spelt) return;
    std::ranges::fill(numbers_, std::nan(""));
    numerals_.resize(column.numbers.size());
    for (int64_t row = 0; row < std::ssize(numerals_); ++row) {
      if (!std::isnan(column.numbers[row]))
        numerals_[row] = table::LevelKey(table::LevelName(column, row), true);
    }
  }

  Comparand At(int64_t row) const {
    if (column_.numbers.size() == 1) row = 0;
    if (column_.IsText(row))
      return {numbers_[column_.codes[row]], &keys_[column_.codes[row]], DateAt(column_, row)};
    const double number = column_.numbers[row];
    if (std::isnan(number)) return {number, nullptr, nullptr};
    if (!numerals_.empty()) return {std::nan(""), &numerals_[row], nullptr};
    const auto label = labels_.find(number);
    return {number, label == labels_.end() ? nullptr : &label->second, nullptr};
  }

  // Whether the one has only numbers and the other only text.
  bool Mismatches(const Comparands& other) const {
    return (HasNumbers() || HasKeys()) && (other.HasNumbers() || other.HasKeys()) &&
           !(HasNumbers() && other.HasNumbers()) && !(HasKeys() && other.HasKeys());
  }

 private:
  bool HasKeys() const { return !keys_.empty() || !labels_.empty() || !numerals_.empty(); }
  bool HasNumbers() const { return has_numbers_; }

  const Column& column_;
  std::vector<double> numbers_;  // For each text.
  std::vector<std::string> keys_;
  std::map<double, std::string> labels_;
  std::vector<std::string> numerals_;  // For each row, if `spelt`.
  bool has_numbers_ = false;
};

// As a bound, "2021-03" lies just before March, and "2021-02-31" just after February.
void ReadAsBound(Column& typed) {
  int year = 0;
  int month = 0;
  int day = 0;
  int used = 0;
  const std::string& text = typed.texts[0];
  if (std::sscanf(text.c_str(), "%4d-%2d%n-%2d%n", &year, &month, &used, &day, &used) < 2) return;
  if (used != std::ssize(text) || text.size() < 7 || text[4] != '-' || month < 1 || month > 12 ||
      day > 31)
    return;
  const absl::CivilSecond start = absl::CivilMonth(year, day > 0 ? month + 1 : month);
  typed.dates = {{static_cast<double>(start - absl::CivilSecond(1970)) - 1e-3}};
}

// Two operands, each read as the other calls for.
class Comparison {
 public:
  // All must outlive this.
  Comparison(const Operand& a, const Operand& b, bool orders, Faults& faults)
      : a_(&a), b_(&b), orders_(orders), faults_(faults) {}

  absl::Status Prepare() {
    for (const bool first : {true, false}) {
      const Operand*& own = first ? a_ : b_;
      const Operand* other = first ? b_ : a_;
      if (orders_ && own->IsTypedText() && !HasDates(own->cells) && HasDates(other->cells))
        ReadAsBound(Copy(own));
      WALKMAN_RETURN_IF_ERROR(ChooseLabelsOrCodes(own, *other));
      const bool rounded =
          std::abs(TypedNumber(*other->expression).value_or(0)) >= table::kLongestExact;
      if (!orders_ && rounded && own->cells.spelt)
        return faults_.Refuse(*other->expression,
                              " has too many digits for a number; put it in quotes");
    }
    WALKMAN_RETURN_IF_ERROR(PrepareDates());
    const auto keeps_spelling = [](const Operand& side) {
      return side.cells.spelt || side.IsTypedText();
    };
    const bool spelt = !orders_ && (a_->cells.spelt || b_->cells.spelt) && keeps_spelling(*a_) &&
                       keeps_spelling(*b_);
    firsts_.emplace(a_->cells, spelt);
    seconds_.emplace(b_->cells, spelt);
    return absl::OkStatus();
  }

  bool Mismatched() const { return firsts_->Mismatches(*seconds_); }

  // Whether a typed day is set beside cells that have a time of day.
  bool CutsAtMidnight(bool day_is_second) const {
    const Operand& day = *(day_is_second ? b_ : a_);
    const auto has_time = [](const Moment& date) {
      return date.valid() && !date.clock && std::fmod(date.seconds, table::kDaySeconds) != 0;
    };
    return NamesIn(*day.expression).empty() && HasDates(day.cells) && day.cells.dates[0].valid() &&
           !has_time(day.cells.dates[0]) && day.cells.texts[0].find(':') == std::string::npos &&
           std::ranges::any_of((day_is_second ? a_ : b_)->cells.dates, has_time);
  }

  // Below, at or above zero as the row's first cell is to its second; NaN if that is unknown.
  absl::StatusOr<double> At(int64_t row, const Expression& whole) const {
    Comparand a = firsts_->At(row);
    Comparand b = seconds_->At(row);
    if (by_spelling_) a.date = b.date = nullptr;
    const auto refuse = [&](const Expression& part, const char* what) -> absl::StatusOr<double> {
      WALKMAN_RETURN_IF_ERROR(faults_.Refuse(row, part, what));
      return std::nan("");
    };
    if (a.IsGap() || b.IsGap()) return std::nan("");
    if (a.date != nullptr && b.date != nullptr) {
      if (a.date->clock == b.date->clock) return SecondsBetween(*a.date, *b.date);
      return refuse(whole, " compares a date with a time of day");
    }
    if (a.date != nullptr && ShouldBeDate(b, *b_, *a.date))
      return refuse(*b_->expression, NoDate(*b_));
    if (b.date != nullptr && ShouldBeDate(a, *a_, *b.date))
      return refuse(*a_->expression, NoDate(*a_));
    // T and F are numbers only beside numbers.
    const auto is_initial = [](const Comparand& cell) {
      return cell.key != nullptr && IsOneOf(*cell.key, {"t", "f"});
    };
    if (is_initial(a) && std::isnan(b.number)) a.number = b.number;
    if (is_initial(b) && std::isnan(a.number)) b.number = a.number;
    const bool texts = std::isnan(a.number);
    if (orders_ && texts != std::isnan(b.number))
      return refuse(whole, " puts text in order with a number");
    if (orders_ && texts && !(a_->cells.ranks.empty() && b_->cells.ranks.empty()))
      return refuse(whole, " would order categories by their spelling; list them after %in%");
    if (a.number == b.number || (a.key != nullptr && b.key != nullptr && *a.key == *b.key))
      return 0;
    return orders_ && (texts ? *a.key < *b.key : a.number < b.number) ? -1 : 1;
  }

 private:
  // Makes this side a copy, to be changed.
  Column& Copy(const Operand*& side) {
    side = &copies_.emplace_back(*side);
    return copies_.back().cells;
  }

  static const char* NoDate(const Operand& side) {
    return NamesIn(*side.expression).empty() ? " is not a date such as \"2020-12-31\"" : kNoDate;
  }

  // Of a cell that is no date but stands beside one. A word such as "alive" is merely unequal, and
  // codes may be put in order with a word though one of them looks like a date.
  bool ShouldBeDate(const Comparand& cell, const Operand& side, const Moment& other) const {
    const bool word = cell.key != nullptr && !HasDigit(*cell.key);
    const bool typed = NamesIn(*side.expression).empty();
    return orders_ ? !(typed && word) : !typed && !word && !other.clock;
  }

  // In a column whose codes 1, 2, 3 have the labels 0, 1, 2, a number may mean either.
  absl::Status ChooseLabelsOrCodes(const Operand*& own, const Operand& other) {
    const Column& cells = own->cells;
    if (!IsRenumbered(cells)) return absl::OkStatus();
    if (const std::optional<double> number = TypedNumber(WithoutParentheses(*other.expression))) {
      double least = HUGE_VAL;
      double most = -HUGE_VAL;
      bool is_label = false;
      for (const Column::Label& label : cells.labels) {
        const double spelt = table::NumberIn(label.text).value_or(std::nan(""));
        least = std::fmin(least, spelt);
        most = std::fmax(most, spelt);
        is_label = is_label || spelt == *number;
      }
      if (orders_) is_label = *number >= least && *number <= most;
      const bool is_code =
          *number >= cells.labels.front().code && *number <= cells.labels.back().code;
      if (is_code && !is_label) return absl::OkStatus();
      if (is_code) {
        return faults_.Refuse(
            *own->expression,
            absl::StrCat(" has value labels that are other numbers than their codes, so ",
                         Spell(*other.expression),
                         " may mean either; put it in quotes for the label"));
      }
    }
    Copy(own) = LabelsAsCells(cells);
    return absl::OkStatus();
  }

  absl::Status PrepareDates() {
    if (!orders_ && !(HasDates(a_->cells) && HasDates(b_->cells))) return absl::OkStatus();
    for (const auto& [own, other] : {std::pair(a_, b_), std::pair(b_, a_)}) {
      if (!own->IsTypedText()) continue;
      if (orders_ && !HasDigit(own->cells.texts[0])) return absl::OkStatus();
      if (orders_ || own->cells.date_doubt.empty()) continue;
      // "01/02/2020" can still be looked for as it is spelt.
      if (!own->cells.short_years) faults_.Remark(RemarkKind::kSpeltDate, *other->expression);
      by_spelling_ = true;
      return absl::OkStatus();
    }
    WALKMAN_RETURN_IF_ERROR(CheckDates(*a_, faults_));
    return CheckDates(*b_, faults_);
  }

  const Operand* a_;
  const Operand* b_;
  std::deque<Operand> copies_;
  bool orders_;
  bool by_spelling_ = false;  // Of dates.
  Faults& faults_;
  std::optional<Comparands> firsts_;
  std::optional<Comparands> seconds_;
};

// Whether a cell equals the value just if their numbers or their keys are the same.
bool IsPlainMatch(const Column& cells, const Expression& value) {
  const bool rounded = std::abs(TypedNumber(value).value_or(0)) >= table::kLongestExact;
  return !HasDates(TypedCell(1, value)) && !IsRenumbered(cells) && !(rounded && cells.spelt);
}

// Match for such values, in one pass however many they are. Returns whether all are of the other
// kind.
bool LookUp(const Column& cells, const std::vector<const Expression*>& values,
            std::vector<int>& places) {
  const Comparands plain(cells, false);
  const std::optional<Comparands> spelt =
      cells.spelt ? std::optional(Comparands(cells, true)) : std::nullopt;
  std::unordered_map<double, int> by_number;
  std::unordered_map<std::string, int> by_key;
  int gap = -1;
  bool mismatched = true;
  for (int place = 0; place < std::ssize(values); ++place) {
    const Column cell = TypedCell(1, *values[place]);
    const bool by_spelling = spelt && cell.IsText(0);
    const Comparands one(cell, by_spelling);
    mismatched = mismatched && (by_spelling ? *spelt : plain).Mismatches(one);
    const Comparand value = one.At(0);
    if (value.IsGap() && gap < 0) gap = place;
    if (!std::isnan(value.number)) by_number.try_emplace(value.number, place);
    if (value.key != nullptr) by_key.try_emplace(*value.key, place);
  }
  for (int64_t row = 0; row < std::ssize(places); ++row) {
    const double number = plain.At(row).number;
    const std::string* key = (spelt ? *spelt : plain).At(row).key;
    const auto numbered = std::isnan(number) ? by_number.end() : by_number.find(number);
    const auto keyed = key == nullptr ? by_key.end() : by_key.find(*key);
    places[row] = cells.IsGap(row)              ? gap
                  : keyed != by_key.end()       ? keyed->second
                  : numbered != by_number.end() ? numbered->second
                                                : -1;
  }
  return mismatched;
}

}  // namespace

absl::StatusOr<std::vector<double>> Compare(const Operand& a, const std::string& sign,
                                            const Operand& b, const Expression& whole,
                                            Faults& faults) {
  std::vector<double> truth(a.cells.numbers.size());
  Comparison comparison(a, b, !IsOneOf(sign, {"==", "!="}), faults);
  WALKMAN_RETURN_IF_ERROR(comparison.Prepare());
  if (comparison.Mismatched()) faults.Mismatch(whole);
  if ((!IsOneOf(sign, {"<", ">="}) && comparison.CutsAtMidnight(true)) ||
      (!IsOneOf(sign, {">", "<="}) && comparison.CutsAtMidnight(false))) {
    faults.Remark(RemarkKind::kMidnight, whole);
  }
  const double if_less = IsOneOf(sign, {"<", "<=", "!="}) ? 1 : 0;
  const double if_equal = IsOneOf(sign, {"<=", ">=", "=="}) ? 1 : 0;
  const double if_more = IsOneOf(sign, {">", ">=", "!="}) ? 1 : 0;
  for (int64_t row = 0; row < std::ssize(truth); ++row) {
    WALKMAN_ASSIGN_OR_RETURN(const double order, comparison.At(row, whole));
    truth[row] = order < 0 ? if_less : order > 0 ? if_more : order == 0 ? if_equal : order;
  }
  return truth;
}

absl::StatusOr<std::vector<int>> Match(const Operand& operand,
                                       const std::vector<const Expression*>& values,
                                       const Expression& whole, Faults& faults) {
  std::vector<int> places(operand.cells.numbers.size(), -1);
  if (std::ranges::all_of(
          values, [&](const Expression* value) { return IsPlainMatch(operand.cells, *value); })) {
    if (LookUp(operand.cells, values, places)) faults.Mismatch(whole);
    return places;
  }
  bool mismatched = true;
  for (int place = 0; place < std::ssize(values); ++place) {
    const Operand value{TypedCell(1, *values[place]), values[place]};
    const bool seeks_gap = value.cells.IsGap(0);
    Comparison comparison(operand, value, false, faults);
    WALKMAN_RETURN_IF_ERROR(comparison.Prepare());
    mismatched = mismatched && comparison.Mismatched();
    if (comparison.CutsAtMidnight(true)) faults.Remark(RemarkKind::kMidnight, whole);
    for (int64_t row = 0; row < std::ssize(places); ++row) {
      if (places[row] >= 0) continue;
      WALKMAN_ASSIGN_OR_RETURN(const double order, comparison.At(row, whole));
      if (seeks_gap ? operand.cells.IsGap(row) : order == 0) places[row] = place;
    }
  }
  if (mismatched) faults.Mismatch(whole);
  return places;
}

}  // namespace walkman::formula
