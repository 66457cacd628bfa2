#include "table/sum_row.h"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>
#include <span>

#include "base/text.h"
#include "table/cell.h"
#include "table/unicode.h"

namespace walkman::table {
namespace {

constexpr double kFinestUnit = 1e-9;

// A sum this many times its largest term is no ordinary value.
constexpr double kTowering = 2.5;

bool SaysTotal(std::string_view cell) {
  static constexpr std::string_view kStarts[] = {"total", "grand total", "gesamt", "итог", "合计",
                                                 "合計",  "总计",        "總計",   "합계"};
  static constexpr std::string_view kWords[] = {
      "sum",    "sums",     "summe",  "summen", "summa",     "suma",  "soma",     "som",
      "somme",  "somma",    "totaal", "totaux", "insgesamt", "i alt", "yhteensä", "razem",
      "celkem", "összesen", "toplam", "ukupno", "всего",     "сумма", "σύνολο",   "المجموع"};
  const std::string text = FoldCase(cell.substr(0, cell.find(':')));
  return std::ranges::count(kWords, text) > 0 ||
         std::ranges::any_of(kStarts,
                             [&](std::string_view start) { return text.starts_with(start); });
}

// The last decimal place that any of these numbers uses: 0.01 for 2.25.
double UnitOf(std::span<const double> numbers) {
  double unit = 1;
  for (const double number : numbers) {
    while (unit > kFinestUnit && std::abs(std::remainder(number, unit)) > 1e-4 * unit) unit /= 10;
  }
  return unit;
}

// Whether two terms near the end are as large as `sum`, which spares adding up a long column.
bool PlainlyTooSmall(double sum, std::span<const double> nearby) {
  return std::ranges::none_of(nearby, [](double x) { return x < 0; }) && sum >= 0 &&
         std::ranges::count_if(nearby, [&](double x) { return x >= sum; }) > 1;
}

// The less else marks the row, the less likely its number must be as an observation.
bool EndsInSum(std::span<const double> numbers, const LastRow& row) {
  constexpr size_t kNearbyRows = 256;
  if (numbers.size() < 3 || !std::isfinite(numbers.back())) return false;
  const double last = numbers.back();
  const std::span<const double> above = numbers.first(numbers.size() - 1);
  const std::span<const double> nearby = above.last(std::min(above.size(), kNearbyRows));
  if (!row.named() && (row.ordinary() || PlainlyTooSmall(last, nearby))) return false;

  const double sum = std::transform_reduce(above.begin(), above.end(), 0.0, std::plus(),
                                           [](double x) { return std::isnan(x) ? 0 : x; });
  // Each term may have been rounded after it was added, by a standard deviation of 0.29 units.
  const double miss = std::abs(sum - last);
  const double unit = UnitOf(nearby);
  const double slack = 1e-3 * std::abs(sum);
  const auto rounding = [&](double terms) {
    return 1.5 * unit * std::sqrt(terms) + 0.5 * UnitOf({&last, 1});
  };
  if (!std::isfinite(miss) || miss > std::max(rounding(static_cast<double>(above.size())), slack))
    return false;

  double mass = 0;
  double squares = 0;
  double largest = 0;
  double terms = 0;
  for (const double number : above) {
    if (std::isnan(number) || number == 0) continue;
    mass += std::abs(number);
    squares += number * number;
    largest = std::max(largest, std::abs(number));
    ++terms;
  }
  // Small counts are exact, and would otherwise be near their sum by chance.
  if (terms == 0 || miss > std::max(std::min(rounding(terms), 0.03 * mass), slack)) return false;
  if (row.named()) return true;

  const bool one_sign = std::abs(sum) > mass * (1 - 1e-9);
  if (terms >= (row.odd() ? 3 : 5) && std::abs(last) >= kTowering * largest) return true;
  if (one_sign) return terms >= (row.odd() ? 4 : 20) && std::abs(last) > largest;
  // Terms of both signs have a sum like any one of them, so only its digits can tell. This is about
  // the chance that an observation would come as close in any of the columns.
  const double chance =
      row.numbers() * std::max(2 * miss, unit) / std::sqrt(2 * std::numbers::pi * squares);
  return terms >= 3 && last != 0 && chance <= (row.odd() ? 1e-2 : 1e-4);
}

}  // namespace

void LastRow::Above::AddNumber(double number) {
  lowest_ = std::min(lowest_, number);
  highest_ = std::max(highest_, number);
}

void LastRow::Above::AddWord(std::string_view cell) {
  (SpellsGap(cell) ? gaps_ : texts_) = true;
  says_total_ = says_total_ || SaysTotal(cell);
}

void LastRow::SeeNumber(double number, const Above& above) {
  ++numbers_;
  if (above.lowest_ < 0 || above.highest_ <= 0) return;
  small_ += number < above.highest_ ? 1 : 0;
  towering_ += number >= kTowering * above.highest_ ? 1 : 0;
}

void LastRow::SeeWord(std::string_view cell, const Above& above) {
  named_ = named_ || (!above.says_total_ && SaysTotal(cell));
  stray_word_ = stray_word_ || !(SpellsGap(cell) ? above.gaps_ : above.texts_);
}

void FinishColumns(std::vector<ColumnBuilder> builders, const LastRow& last, const Source& source,
                   Table& table) {
  std::vector<bool> summed;
  for (ColumnBuilder& builder : builders) {
    builder.Close();
    summed.push_back(source.sum_row != "keep" && EndsInSum(builder.numbers(), last));
  }
  if (source.sum_row == "drop" && std::count(summed.begin(), summed.end(), true) > 0) {
    table.notes.push_back(absl::StrCat("skipped: line ", table.lines.back(), ", a row of sums"));
    table.lines.pop_back();
    for (ColumnBuilder& builder : builders) builder.DropLastRow();
    summed.assign(summed.size(), false);
  }
  for (size_t k = 0; k < builders.size(); ++k) {
    std::move(builders[k]).Finish(table);
    if (!summed[k]) continue;
    Column& column = table.columns.back();
    column.doubt =
        absl::StrCat(table.Where(std::ssize(table.lines) - 1), ", column ", Quoted(column.name),
                     ": the last row is the sum of those above; "
                     "pass --sum-row drop if it is a total, or --sum-row keep if it is data");
  }
}

}  // namespace walkman::table
