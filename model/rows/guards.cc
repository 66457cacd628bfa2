#include "model/rows/guards.h"

#include <algorithm>
#include <regex>

#include "base/text.h"

namespace walkman::model {
namespace {

// The fewest rows in any part that the task sums by itself: those that it fits and, unless there
// are none, those that it holds out.
int64_t FewestSummed(const Selection& selection) {
  const auto rows = std::ssize(selection.rows);
  std::map<int, int64_t> held_out = {{-1, (selection.held_out.array() > 0).count()}};
  for (const int fold : selection.folds) ++held_out[fold];
  int64_t fewest = rows;
  for (const auto& [fold, count] : held_out) {
    if (count > 0) fewest = std::min({fewest, count, rows - count});
  }
  return fewest;
}

// Beside the same job without --where, the subset gives the sums of the usable rows that it
// removes.
bool RemovesTooFew(const Selection& selection, const std::vector<char>& usable,
                   const Policy& policy) {
  const int64_t removed_usable = std::ranges::count(usable, 1) - std::ssize(selection.rows);
  return IsRare(selection.rows_excluded, policy.min_rows) ||
         IsRare(removed_usable, policy.min_rows);
}

// As in I((id == 7) * bmi), where a condition picks rows out though no level names them.
bool SinglesOut(const Frame::Condition& condition, const Selection& selection,
                const Policy& policy) {
  std::array<int64_t, 3> kept = {};
  std::array<int64_t, 3> used = {};
  for (int64_t row = 0; row < std::ssize(condition.values); ++row) {
    if (selection.Keeps(row)) ++kept[condition.values[row]];
  }
  for (const int64_t row : selection.rows) ++used[condition.values[row]];
  return std::ranges::any_of(std::array{kept[0], kept[1], used[0], used[1]},
                             [&](int64_t count) { return IsRare(count, policy.min_level_count); });
}

}  // namespace

absl::Status CheckCounts(const Selection& selection, const std::vector<char>& usable,
                         const Policy& policy) {
  if (FewestSummed(selection) < policy.min_rows) {
    const int64_t kept = std::ssize(usable) - selection.rows_excluded;
    const auto empty = std::ranges::find(selection.gaps, kept, &Selection::Gaps::rows);
    return BadInput("the job would sum fewer rows than the site's --min-rows ", policy.min_rows,
                    kept == 0 && selection.rows_excluded > 0 ? "; --sites can leave this site out"
                    : empty == selection.gaps.end()
                        ? ""
                        : "; column " + Quoted(empty->column->name) + " is empty");
  }
  if (RemovesTooFew(selection, usable, policy)) {
    return BadInput("--where removes fewer rows than the site's --min-rows ", policy.min_rows,
                    ", so a job without it would give their sums away");
  }
  for (const Frame::Condition& condition : selection.frame.conditions) {
    if (!SinglesOut(condition, selection, policy)) continue;
    return BadInput("the condition ", Quoted(condition.text),
                    " sets apart fewer rows than the site's ", "--min-level-count ",
                    policy.min_level_count);
  }
  return absl::OkStatus();
}

std::string WithoutLines(const std::string& text) {
  static const auto& pair = *new std::regex(R"(\blines [0-9]+ and [0-9]+)");
  static const auto& place = *new std::regex(R"(, line [0-9]+)");
  static const auto& other = *new std::regex(R"(([^'`])\bline [0-9]+)");
  const std::string fewer =
      std::regex_replace(std::regex_replace(text, pair, "two lines"), place, "");
  return std::regex_replace(fewer, other, "$1another line");
}

}  // namespace walkman::model
