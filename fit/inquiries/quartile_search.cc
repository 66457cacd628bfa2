#include "fit/inquiries/quartile_search.h"

#include <algorithm>
#include <bit>
#include <charconv>
#include <cmath>
#include <limits>
#include <numeric>

namespace walkman::fit {
namespace {

using Search = v1::Tabulation::Search;

constexpr double kQuartiles[] = {0.25, 0.5, 0.75};
constexpr int kSearches = 6;  // The two values that each quartile lies between.
constexpr int kFewestSteps = 7;

// Of exact searches.
constexpr int kMostSteps = 63;
constexpr int kRoundCuts = 2;             // Beside the steps; see CutsOf.
constexpr int kUsualMostSteps = 1 << 14;  // Of all searches in a round.
constexpr auto kLastPlace = std::bit_cast<int64_t>(std::numeric_limits<double>::max());

// Of searches in units.
constexpr double kUnitsInSd = 1000;  // At least.
constexpr int kExactDigits = 15;
constexpr int64_t kMostUnits = int64_t{1} << 53;

bool IsOpen(const Search& search) { return search.low() < search.high(); }

// R's default: the rank of a quantile among the sorted values, from 1.
double RankOf(double probability, const QuartileSearch::Cell& cell) {
  return 1 + probability * static_cast<double>(cell.count() - 1);
}

// Neighbouring doubles have neighbouring places, and both zeros have the place 0.
int64_t PlaceOfDouble(double value) {
  const auto place = std::bit_cast<int64_t>(std::abs(value));
  return value < 0 ? -place : place;
}

double DoubleAt(int64_t place) {
  return place < 0 ? -std::bit_cast<double>(-place) : std::bit_cast<double>(place);
}

// The place of the number in the range that has the fewest decimal digits. Conversions to and from
// text are exactly rounded, so every site finds the same.
int64_t RoundestPlace(const Search& search) {
  if (search.low() <= 0 && search.high() >= 0) return 0;
  const double middle = std::midpoint(DoubleAt(search.low()), DoubleAt(search.high()));
  for (int decimals = 0; decimals < kExactDigits; ++decimals) {
    char text[32];
    const char* end =
        std::to_chars(text, std::end(text), middle, std::chars_format::scientific, decimals).ptr;
    double rounded = 0;
    std::from_chars(text, end, rounded);
    const int64_t place = PlaceOfDouble(rounded);
    if (place >= search.low() && place <= search.high()) return place;
  }
  return PlaceOfDouble(middle);
}

// Rounded to a whole number of the cell's units, within the limits of a search.
int64_t InUnits(double value, const QuartileSearch::Cell& cell, int64_t most) {
  const double power = std::pow(10, std::abs(cell.exponent()));
  const double units = std::round(cell.exponent() < 0 ? value * power : value / power);
  return static_cast<int64_t>(std::clamp<double>(units, -most, most));
}

}  // namespace

uint32_t QuartileSearch::ExactStepsFor(const v1::Tabulation& tabulation) {
  int64_t open = 1;
  for (const Cell& cell : tabulation.cells())
    open += std::ranges::count_if(cell.searches(), IsOpen);
  return std::clamp<int64_t>(kUsualMostSteps / open, kFewestSteps, kMostSteps);
}

void QuartileSearch::Begin(Cell& cell) const {
  if (!std::isfinite(cell.mean() + cell.sd()) || (!exact() && cell.sd() == 0)) return;
  if (!exact()) {
    // A power of ten, so that values with few digits are found exactly.
    cell.set_exponent(
        static_cast<int>(std::max({std::floor(std::log10(cell.sd() / kUnitsInSd)), -300.0,
                                   std::ceil(std::log10(std::abs(cell.mean()))) - kExactDigits})));
  }
  // For the rounding of the SD and of the mean, and for a spread whose square underflows.
  const double slack = 1e-3 * cell.sd() + 1e-14 * std::abs(cell.mean()) + 1e-150;
  const auto end = [&](int side, double reach) {
    const double value = cell.mean() + side * reach * cell.sd();
    return exact() ? PlaceOfDouble(value + side * slack)
                   : InUnits(value, cell, kMostUnits - 2) + side;
  };
  const auto count = static_cast<double>(cell.count());
  for (const double probability : kQuartiles) {
    const double between = RankOf(probability, cell);
    for (const double rank : {std::floor(between), std::ceil(between)}) {
      // No value of this rank can lie further from the mean than Cantelli's inequality allows.
      Search& search = *cell.add_searches();
      search.set_rank(static_cast<uint64_t>(rank));
      search.set_low(end(-1, std::sqrt((count - rank) / rank)));
      search.set_high(end(1, std::sqrt((rank - 1) / (count - rank + 1))));
    }
  }
}

bool QuartileSearch::IsSound(const Cell& cell) const {
  const int64_t most = exact() ? kLastPlace : kMostUnits;
  const auto is_sound = [&](const Search& search) {
    return -most <= search.low() && search.low() <= search.high() && search.high() <= most;
  };
  return (!exact() || (exact_steps_ >= kFewestSteps && exact_steps_ <= kMostSteps)) &&
         (cell.searches().empty() || cell.searches_size() == kSearches) &&
         cell.exponent() >= -300 && cell.exponent() <= 300 &&
         std::ranges::all_of(cell.searches(), is_sound);
}

std::vector<int64_t> QuartileSearch::CutsOf(const Search& search) const {
  // Unsigned, since a range across zero can be wider than the largest signed number.
  const auto low = static_cast<uint64_t>(search.low());
  const uint64_t width = static_cast<uint64_t>(search.high()) - low;
  const uint64_t parts = 1 + (exact() ? exact_steps_ : kFewestSteps);
  std::vector<int64_t> cuts;
  for (uint64_t step = 1; step < parts; ++step)
    cuts.push_back(static_cast<int64_t>(low + width / parts * step + width % parts * step / parts));
  if (!exact()) return cuts;
  // Most data have few digits. A cut on each side of the roundest number finds those early.
  const int64_t roundest = RoundestPlace(search);
  cuts.insert(cuts.end(), {roundest - 1, roundest});
  std::ranges::sort(cuts);
  return cuts;
}

int QuartileSearch::CountTotals(const Cell& cell) const {
  const int cuts = exact() ? static_cast<int>(exact_steps_) + kRoundCuts : kFewestSteps;
  return cuts * static_cast<int>(std::ranges::count_if(cell.searches(), IsOpen));
}

void QuartileSearch::Measure(const Cell& cell, const std::vector<double>& values,
                             double* totals) const {
  std::vector<int64_t> places(values.size());
  std::ranges::transform(values, places.begin(), [&](double value) {
    return exact() ? PlaceOfDouble(value) : InUnits(value, cell, 2 * kMostUnits);
  });
  for (const Search& search : cell.searches()) {
    if (!IsOpen(search)) continue;
    const std::vector<int64_t> cuts = CutsOf(search);
    int64_t below = 0;
    for (const int64_t place : places) {
      below += place <= cuts.front() ? 1 : 0;
      if (place > cuts.front() && place <= cuts.back())
        ++totals[std::ranges::lower_bound(cuts, place) - cuts.begin()];
    }
    totals[0] = static_cast<double>(below);
    totals = std::partial_sum(totals, totals + cuts.size(), totals);
  }
}

void QuartileSearch::Narrow(const double* totals, Cell& cell) const {
  for (Search& search : *cell.mutable_searches()) {
    if (!IsOpen(search)) continue;
    // The range stays whole even if the counts are not those of any rows.
    for (const int64_t cut : CutsOf(search)) {
      const bool reached = *totals++ >= static_cast<double>(search.rank());
      if (cut < search.low() || cut >= search.high()) continue;
      reached ? search.set_high(cut) : search.set_low(cut + 1);
    }
  }
}

double QuartileSearch::Quartile(int which, const Cell& cell) const {
  if (cell.searches().empty()) return cell.mean();
  const double rank = RankOf(kQuartiles[which], cell);
  const double part = rank - std::floor(rank);
  const int64_t low = cell.searches(2 * which).low();
  const int64_t high = cell.searches(2 * which + 1).low();
  if (exact())
    return low == high ? DoubleAt(low) : (1 - part) * DoubleAt(low) + part * DoubleAt(high);
  const double units = static_cast<double>(low) + part * static_cast<double>(high - low);
  const double power = std::pow(10, std::abs(cell.exponent()));
  return cell.exponent() < 0 ? units / power : units * power;
}

}  // namespace walkman::fit
