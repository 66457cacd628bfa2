#include "model/rows/survival.h"

#include <algorithm>

#include "model/terms/levels.h"

namespace walkman::model {
namespace {

using RiskRow = solver::PartialLikelihood::Row;

// Replaces each time by the first of its run of near ones.
void TieNearTimes(std::vector<RiskRow>& rows) {
  constexpr double kNear = 1.4901161193847656e-8;  // Either as it is, or times the mean time.
  std::vector<std::pair<double, double*>> times;
  for (RiskRow& row : rows) {
    if (std::isfinite(row.start)) times.emplace_back(row.start, &row.start);
    times.emplace_back(row.stop, &row.stop);
  }
  std::ranges::sort(times, {}, &std::pair<double, double*>::first);
  double sum = 0;
  double distinct = 0;
  for (size_t k = 0; k < times.size(); ++k) {
    if (k > 0 && times[k].first == times[k - 1].first) continue;
    sum += std::abs(times[k].first);
    ++distinct;
  }
  for (size_t k = 1; k < times.size(); ++k) {
    const double gap = times[k].first - times[k - 1].first;
    if (gap <= kNear * std::max(1.0, sum / distinct)) *times[k].second = *times[k - 1].second;
  }
}

}  // namespace

std::vector<int> StrataOf(const Selection& selection) {
  return Groups(selection.strata, selection.rows).of_row;
}

Eigen::ArrayX<bool> SharesRisk(const Selection& selection) {
  const std::vector<int> strata = StrataOf(selection);
  std::vector<std::pair<int, double>> starts;
  std::vector<std::pair<int, double>> stops;
  for (size_t k = 0; k < strata.size(); ++k) {
    const int64_t row = selection.rows[k];
    starts.emplace_back(strata[k],
                        selection.start != nullptr ? selection.start->numbers[row] : -HUGE_VAL);
    stops.emplace_back(strata[k], selection.stop->numbers[row]);
  }
  std::ranges::sort(starts);
  std::ranges::sort(stops);
  Eigen::ArrayX<bool> shares(std::ssize(strata));
  for (int64_t k = 0; k < shares.size(); ++k) {
    const std::pair now(strata[k], selection.stop->numbers[selection.rows[k]]);
    const auto entered = std::ranges::lower_bound(starts, now) - starts.begin();
    shares[k] = entered - (std::ranges::lower_bound(stops, now) - stops.begin()) > 1;
  }
  return shares;
}

absl::StatusOr<std::shared_ptr<const solver::PartialLikelihood>> RiskSetsOf(
    const table::Table& table, const Selection& selection, const std::vector<int>& strata,
    const solver::Vector& events, double scale) {
  std::vector<RiskRow> rows(selection.rows.size());
  for (int64_t k = 0; k < std::ssize(rows); ++k) {
    const int64_t row = selection.rows[k];
    rows[k] = {strata[k], selection.start != nullptr ? selection.start->numbers[row] : -HUGE_VAL,
               selection.stop->numbers[row], selection.weights[k], events[k] == 1};
  }
  TieNearTimes(rows);
  for (size_t k = 0; k < rows.size(); ++k) {
    if (rows[k].start < rows[k].stop) continue;
    return BadInput(table.Where(selection.rows[k]),
                    ": the start and the stop differ only by rounding");
  }
  return std::make_shared<const solver::PartialLikelihood>(rows, scale);
}

}  // namespace walkman::model
