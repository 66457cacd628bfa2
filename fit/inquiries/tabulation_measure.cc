#include "fit/inquiries/quartile_search.h"
#include "fit/inquiries/tabulation.h"
#include "model/terms/levels.h"

namespace walkman::fit {
namespace {

using Cell = v1::Tabulation::Cell;

// A count, a mean and a standard deviation give the counts of so many different numbers.
constexpr size_t kNumbersLikeLevels = 3;

// One column's cells in the site's rows. Group 0 is all of them.
class DescribedColumn {
 public:
  DescribedColumn(const v1::Feature& feature, const table::Column& column,
                  const model::Site::Rows& site, const std::vector<std::vector<int64_t>>& groups)
      : column_(column),
        rows_(site.selection.rows),
        groups_(groups),
        levels_(feature.levels_size()) {
    if (levels_ > 0)
      level_of_ = model::CodeLevels(column, rows_, feature.levels(), feature.codes());
    if (site.policy.min_level_count > 1) Guard(site.policy.min_level_count);
  }

  // Writes the cell's totals. The first of round 0 says whether the rest are withheld.
  void Measure(const Cell& cell, int group, const v1::Tabulation& tabulation,
               double* totals) const {
    const uint32_t round = tabulation.round();
    const std::vector<int64_t>& members = groups_[group];
    if (group == 0 ? withholds_all_ : withholds_groups_ && !members.empty()) {
      if (round == 0) totals[0] = 1;
      return;
    }
    std::vector<double> values;
    for (const int64_t k : members) {
      const double value = column_.numbers[rows_[k]];
      if (levels_ > 0 ? level_of_[k] < 0 : std::isnan(value)) {
        if (round == 0) ++totals[1];
      } else if (levels_ > 0) {
        ++totals[2 + level_of_[k]];
      } else if (round == 0) {
        ++totals[2];
        totals[3] += value;
      } else if (round == 1) {
        totals[0] += value - cell.mean();
        totals[1] += (value - cell.mean()) * (value - cell.mean());
      } else {
        values.push_back(value);
      }
    }
    if (round > 1) QuartileSearch(tabulation).Measure(cell, values, totals);
  }

 private:
  // A site with a rare cell withholds the column in every group that it has. All that is left are
  // margins of at least `least` rows, between which any cell could take that many values.
  void Guard(int64_t least) {
    const model::Groups values({&column_}, rows_);
    const auto distinct =
        std::ranges::count_if(values.first_row, [&](int64_t row) { return !column_.IsGap(row); });
    const bool by_value = levels_ > 0 || std::cmp_less_equal(distinct, kNumbersLikeLevels);
    for (size_t group = 0; group < groups_.size(); ++group) {
      std::map<int, int64_t> counts;
      for (const int64_t k : groups_[group]) {
        if (!column_.IsGap(rows_[k])) ++counts[by_value ? values.of_row[k] : 0];
      }
      if (std::ranges::none_of(counts, [&](const auto& count) { return count.second < least; }))
        continue;
      withholds_all_ = group == 0;
      withholds_groups_ = true;
      return;
    }
  }

  const table::Column& column_;
  const std::vector<int64_t>& rows_;
  const std::vector<std::vector<int64_t>>& groups_;
  int levels_;
  std::vector<int> level_of_;
  bool withholds_all_ = false;
  bool withholds_groups_ = false;
};

// The places, among the selected rows, of all rows and then of each group's.
std::vector<std::vector<int64_t>> MembersOf(const v1::Feature& by,
                                            const model::Selection& selection) {
  std::vector<std::vector<int64_t>> groups(1 + by.levels_size());
  std::vector<int> levels(selection.rows.size(), -1);
  if (selection.by != nullptr)
    levels = model::CodeLevels(*selection.by, selection.rows, by.levels(), by.codes());
  for (int64_t k = 0; k < std::ssize(levels); ++k) {
    groups[0].push_back(k);
    if (levels[k] >= 0) groups[1 + levels[k]].push_back(k);
  }
  return groups;
}

}  // namespace

absl::StatusOr<Sums> MeasureTabulation(const Inquiry& inquiry, int agent, bool masked,
                                       model::Site& site) {
  WALKMAN_ASSIGN_OR_RETURN(const model::Site::Rows rows, site.Read());
  const v1::Tabulation& tabulation = inquiry.tabulation();
  const std::vector<std::vector<int64_t>> groups = MembersOf(tabulation.by(), rows.selection);
  const model::FeatureColumns columns(rows.selection.features);
  solver::Vector totals = solver::Vector::Zero(CountTotals(tabulation, inquiry.plan()));
  double* next = totals.data();
  auto cell = tabulation.cells().begin();
  for (const v1::Feature& feature : inquiry.plan().recipe().features()) {
    WALKMAN_ASSIGN_OR_RETURN(const table::Column* column, columns.Of(feature));
    std::optional<DescribedColumn> described;
    for (int group = 0; group < std::ssize(groups); ++group, ++cell) {
      const int count = CountTotals(*cell, feature, tabulation);
      if (count == 0) continue;
      if (!described) described.emplace(feature, *column, rows, groups);
      double* const own = std::exchange(next, next + count);
      described->Measure(*cell, group, tabulation, own);
      if (masked && tabulation.round() == 0 && own[0] > 0) std::fill(own + 1, next, std::nan(""));
    }
  }
  for (size_t group = 1; tabulation.round() == 0 && group < groups.size(); ++group) {
    *next++ = static_cast<double>(groups[group].size());
  }
  Sums sums;
  sums.Add(Total::kInquiry, totals);
  v1::SiteFit fit;
  fit.set_agent(agent);
  fit.set_rows(rows.selection.rows.size());
  fit.set_rows_dropped(rows.selection.rows_dropped);
  fit.set_rows_excluded(rows.selection.rows_excluded);
  sums.fits = PackFits({&fit, &fit + 1});
  return sums;
}

}  // namespace walkman::fit
