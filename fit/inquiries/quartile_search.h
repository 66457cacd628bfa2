// Finds the values of given ranks from counts alone. Each round cuts the range that holds such a
// value, sites count their rows at or below each cut, and the range shrinks to one part.
//
// An exact search is over the places of all doubles in their order, so it ends on the value itself
// whatever the column's scale or skew. There are under 2⁶⁴ places: 11 rounds of 63 steps, or 22 of
// 7. Where a party lacks that, the search is over whole units of about a thousandth of the SD.
#pragma once

#include <cstdint>
#include <vector>

#include "walkman/v1/inquiry.pb.h"

namespace walkman::fit {

class QuartileSearch {
 public:
  using Cell = v1::Tabulation::Cell;

  // For the round that the tabulation has reached.
  explicit QuartileSearch(const v1::Tabulation& tabulation)
      : exact_steps_(tabulation.exact_steps()) {}

  // The `exact_steps` for the next round: as many as keep the token small.
  static uint32_t ExactStepsFor(const v1::Tabulation& tabulation);

  // For a cell with its count, mean and SD.
  void Begin(Cell& cell) const;

  // Whether the searches of a cell from another process are safe for the rest of this class.
  bool IsSound(const Cell& cell) const;

  // A round's totals: how many there are, one site's, and what all sites' tell.
  int CountTotals(const Cell& cell) const;
  void Measure(const Cell& cell, const std::vector<double>& values, double* totals) const;
  void Narrow(const double* totals, Cell& cell) const;

  // Once there are no more totals to ask for. `which` is 0, 1 or 2.
  double Quartile(int which, const Cell& cell) const;

 private:
  bool exact() const { return exact_steps_ > 0; }
  std::vector<int64_t> CutsOf(const v1::Tabulation::Search& search) const;  // Ascending.

  uint32_t exact_steps_;
};

}  // namespace walkman::fit
