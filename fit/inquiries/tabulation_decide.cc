#include <map>

#include "base/text.h"
#include "fit/inquiries/quartile_search.h"
#include "fit/inquiries/tabulation.h"
#include "model/limits.h"
#include "model/survey/plan.h"
#include "model/survey/recipe.h"
#include "model/terms/levels.h"

namespace walkman::fit {
namespace {

using Cell = v1::Tabulation::Cell;

uint64_t AsCount(double total) { return static_cast<uint64_t>(std::clamp(total, 0.0, 1e18)); }

int64_t CountFigures(const v1::Tabulation& tabulation, const v1::Plan& plan) {
  return int64_t{model::CountTerms(plan.recipe())} * (1 + tabulation.by().levels_size());
}

void TakeCounts(const double* totals, const v1::Feature& column, Cell& cell) {
  cell.set_hidden(totals[0] > 0);
  if (cell.hidden()) return;
  cell.set_missing(AsCount(totals[1]));
  for (int level = 0; level < column.levels_size(); ++level) {
    cell.add_levels(AsCount(totals[2 + level]));
    cell.set_count(cell.count() + cell.levels(level));
  }
  if (!column.levels().empty()) return;
  cell.set_count(AsCount(totals[2]));
  if (cell.count() > 1) cell.set_mean(totals[3] / totals[2]);
}

void TakeSpread(const double* totals, const QuartileSearch& search, Cell& cell) {
  const double count = static_cast<double>(cell.count());
  const double squares = totals[1] - totals[0] * totals[0] / count;
  cell.set_mean(cell.mean() + totals[0] / count);
  // All that is left of a constant column is the rounding of its first mean.
  if (squares > 1e-8 * totals[1]) cell.set_sd(std::sqrt(squares / (count - 1)));
  search.Begin(cell);
}

void AddEntries(const Cell& cell, const v1::Feature& column, const std::string& group,
                const QuartileSearch& search, v1::Result& findings) {
  for (int level = 0; level < std::max(1, column.levels_size()); ++level) {
    v1::Description& entry = *findings.add_description();
    entry.set_column(column.column());
    entry.set_group(group);
    if (!column.levels().empty()) entry.set_level(column.levels(level));
    if (cell.hidden()) {
      entry.set_hidden(true);
      continue;
    }
    entry.set_missing(cell.missing());
    entry.set_count(column.levels().empty() ? cell.count() : cell.levels(level));
    if (!column.levels().empty() && cell.count() > 0) {
      entry.set_percent(100 * static_cast<double>(entry.count()) /
                        static_cast<double>(cell.count()));
    }
    if (!column.levels().empty() || cell.count() < 2) continue;
    entry.set_mean(cell.mean());
    entry.set_sd(cell.sd());
    entry.set_q1(search.Quartile(0, cell));
    entry.set_median(search.Quartile(1, cell));
    entry.set_q3(search.Quartile(2, cell));
  }
}

Ending ConcludeTabulation(const Inquiry& inquiry, const Sums& sums) {
  Ending ending = EndAs(v1::CONVERGED, "");
  *ending.outcome.mutable_sites() = UnpackFits(sums.fits);
  *ending.outcome.mutable_end()->mutable_plan() = inquiry.plan();
  *ending.outcome.mutable_end()->mutable_course() = inquiry.course();
  v1::Result& findings = *ending.outcome.mutable_findings();
  const v1::Tabulation& tabulation = inquiry.tabulation();
  if (tabulation.exact_steps() > 0) findings.set_exact_quartiles(true);
  const auto& groups = tabulation.by().levels();
  for (int k = 0; k < groups.size(); ++k) {
    v1::DescribedGroup& group = *findings.add_groups();
    group.set_group(groups[k]);
    group.set_rows(tabulation.group_rows(k));
  }
  std::vector<std::string> hidden;
  auto cell = tabulation.cells().begin();
  for (const v1::Feature& column : inquiry.plan().recipe().features()) {
    if (std::any_of(cell, cell + 1 + groups.size(), std::mem_fn(&Cell::hidden)))
      hidden.push_back(column.column());
    for (int k = -1; k < groups.size(); ++k)
      AddEntries(*cell++, column, k < 0 ? "" : groups[k], QuartileSearch(tabulation), findings);
  }
  if (!hidden.empty()) {
    findings.add_notes(
        absl::StrCat("figures are hidden, as ",
                     tabulation.least_sites() > 0
                         ? "too few sites stand behind a cell for a site's --require-private, or "
                         : "",
                     "a site has a cell below its --min-level-count, in: ", ListNames(hidden)));
  }
  return ending;
}

}  // namespace

int CountTotals(const Cell& cell, const v1::Feature& column, const v1::Tabulation& tabulation) {
  const uint32_t round = tabulation.round();
  if (cell.hidden()) return 0;
  if (round == 0) return 2 + (column.levels().empty() ? 2 : column.levels_size());
  if (!column.levels().empty() || cell.count() < 2) return 0;
  return round == 1 ? 2 : QuartileSearch(tabulation).CountTotals(cell);
}

int64_t CountTotals(const v1::Tabulation& tabulation, const v1::Plan& plan) {
  const int groups = tabulation.by().levels_size();
  int64_t count = tabulation.round() == 0 ? groups : 0;
  for (int k = 0; k < tabulation.cells_size(); ++k) {
    count += CountTotals(tabulation.cells(k), plan.recipe().features(k / (1 + groups)), tabulation);
  }
  return count;
}

bool IsSound(const v1::Tabulation& tabulation, const v1::Plan& plan) {
  const int groups = tabulation.by().levels_size();
  const bool counted = tabulation.round() > 0;
  if (!plan.recipe().effects().empty() ||
      CountFigures(tabulation, plan) > model::kMaxDescribedCells ||
      tabulation.cells_size() != int64_t{plan.recipe().features_size()} * (1 + groups) ||
      tabulation.group_rows_size() != (counted ? groups : 0)) {
    return false;
  }
  const QuartileSearch search(tabulation);
  for (int k = 0; k < tabulation.cells_size(); ++k) {
    const Cell& cell = tabulation.cells(k);
    const int levels =
        counted && !cell.hidden() ? plan.recipe().features(k / (1 + groups)).levels_size() : 0;
    if (cell.levels_size() != levels || (tabulation.round() < 2 && !cell.searches().empty()) ||
        !std::isfinite(cell.mean() + cell.sd()) || !search.IsSound(cell)) {
      return false;
    }
  }
  return true;
}

Decision BeginTabulation(const v1::Survey& survey, const v1::Job& job, double started,
                         model::SharedAbilities shared, const model::Readings& readings) {
  Inquiry inquiry;
  inquiry.mutable_course()->set_started(started);
  v1::Tabulation& tabulation = *inquiry.mutable_tabulation();
  absl::StatusOr<v1::Plan> plan = model::MakePlan(survey, job, shared, readings);
  model::Levels groups = survey.by().levels();
  absl::Status matched = model::MatchBareCodes(job.by(), groups, false);
  if (matched.ok() && shared.codings) matched = model::MatchSpellings(job.by(), groups, false);
  if (!matched.ok()) plan = matched;
  if (!plan.ok()) return EndAs(v1::BAD_INPUT, MessageOf(plan.status()));
  model::SetLevels(model::SortLevels(groups), *tabulation.mutable_by());
  if (CountFigures(tabulation, *plan) > model::kMaxDescribedCells) {
    return EndAs(v1::BAD_INPUT,
                 absl::StrCat("the description would have more than ", model::kMaxDescribedCells,
                              " cells, which is the limit; name fewer --features"));
  }
  std::map<std::string, const v1::Survey::Column*> surveyed;
  for (const v1::Survey::Column& column : survey.features())
    surveyed[table::NameKey(column.name())] = &column;
  for (const v1::Feature& feature : plan->recipe().features()) {
    const v1::Survey::Column& column = *surveyed.at(table::NameKey(feature.column()));
    // With no site to name its levels, it would pass for a column of numbers.
    const bool all = column.hides_all() || (feature.levels().empty() && column.withheld());
    // One group's figures would follow from the others' and those of all rows.
    for (int group = 0; group <= groups.size(); ++group)
      tabulation.add_cells()->set_hidden(all || (group > 0 && column.hides_groups()));
  }
  tabulation.set_least_sites(survey.least_sites());
  if (shared.diagnostics) tabulation.set_exact_steps(QuartileSearch::ExactStepsFor(tabulation));
  plan->clear_deviations();
  *inquiry.mutable_plan() = *std::move(plan);
  return inquiry;
}

Decision DecideTabulation(Inquiry inquiry, const Sums& sums, model::SharedAbilities shared) {
  v1::Tabulation& tabulation = *inquiry.mutable_tabulation();
  const uint32_t round = tabulation.round();
  const int groups = tabulation.by().levels_size();
  const solver::Vector totals = sums.Of(Total::kInquiry, CountTotals(tabulation, inquiry.plan()));
  const double* next = totals.data();
  const QuartileSearch search(tabulation);
  for (int k = 0; k < tabulation.cells_size(); ++k) {
    Cell& cell = *tabulation.mutable_cells(k);
    const v1::Feature& column = inquiry.plan().recipe().features(k / (1 + groups));
    const int count = CountTotals(cell, column, tabulation);
    if (count == 0) continue;
    const double* own = std::exchange(next, next + count);
    round == 0   ? TakeCounts(own, column, cell)
    : round == 1 ? TakeSpread(own, search, cell)
                 : search.Narrow(own, cell);
  }
  for (int group = 0; round == 0 && group < groups; ++group)
    tabulation.add_group_rows(AsCount(*next++));
  tabulation.set_round(round + 1);
  if (shared.diagnostics && tabulation.exact_steps() > 0)
    tabulation.set_exact_steps(QuartileSearch::ExactStepsFor(tabulation));
  if (CountTotals(tabulation, inquiry.plan()) > 0) return inquiry;
  return ConcludeTabulation(inquiry, sums);
}

}  // namespace walkman::fit
