#include "model/survey/disclosure.h"

#include <map>

#include "base/text.h"
#include "model/limits.h"

namespace walkman::model {
namespace {

constexpr int kMaxSpellings = 4 * kMaxLevels;  // Several may fold into one level.

struct Spelling {
  int64_t row = 0;  // One that has it.
  int64_t rows = 0;
  double weight = 0;
};

// Stops once there are more than kMaxSpellings.
std::vector<Spelling> TallySpellings(const table::Column& column, const Selection& selection) {
  std::vector<Spelling> texts(column.texts.size());
  std::map<std::pair<double, std::string>, Spelling> numbers;
  int64_t distinct = 0;
  for (int64_t k = 0; k < std::ssize(selection.rows) && distinct <= kMaxSpellings; ++k) {
    const int64_t row = selection.rows[k];
    if (column.IsGap(row)) continue;  // A description keeps such rows.
    Spelling& tally =
        column.IsText(row)
            ? texts[column.codes[row]]
            : numbers[{column.numbers[row], column.spelt ? LevelName(column, row) : ""}];
    distinct += tally.rows++ == 0 ? 1 : 0;
    tally.row = row;
    tally.weight += selection.weights[k];
  }
  std::erase_if(texts, [](const Spelling& tally) { return tally.rows == 0; });
  for (const auto& [number, tally] : numbers) texts.push_back(tally);
  return texts;
}

// Nearly every value differs, among enough of them to tell; or most do, among many.
bool LooksLikeIdentifier(const std::vector<Spelling>& spellings) {
  const int64_t distinct = std::ssize(spellings);
  int64_t rows = 0;
  for (const Spelling& spelling : spellings) rows += spelling.rows;
  return (distinct >= 10 && distinct * 20 >= rows * 19) || (distinct > 50 && distinct * 2 > rows);
}

}  // namespace

absl::StatusOr<Levels> Disclosure::ListLevels(const table::Column& column, int limit,
                                              bool meant) const {
  const std::string which = absl::StrCat("column ", Quoted(column.name), " of ", table_.file);
  const std::vector<Spelling> spellings = TallySpellings(column, selection_);
  const bool identifier = LooksLikeIdentifier(spellings) && !policy_.allow_identifiers;
  Levels spelt;
  std::map<std::string, int64_t> rows_with;
  for (const Spelling& spelling : spellings) {
    v1::Survey::Level& level = *spelt.Add();
    level.set_name(LevelName(column, spelling.row));
    level.set_weight(spelling.weight);
    level.set_spelt(column.spelt);
    if (column.IsText(spelling.row)) level.set_date(DateOf(column, column.codes[spelling.row]));
    if (!column.labels.empty()) level.set_code(column.numbers[spelling.row]);
    if (!column.ranks.empty() && column.IsText(spelling.row))
      level.set_rank(column.ranks[column.codes[spelling.row]]);
    if (level.name().size() > kMaxLabelBytes) {
      return BadInput(which, " has a value longer than the limit of ", kMaxLabelBytes, " bytes");
    }
    rows_with[KeyOf(level)] += spelling.rows;
  }
  const bool too_many = std::ssize(rows_with) > limit || std::ssize(spellings) > kMaxSpellings;
  if (identifier && (!too_many || limit >= kMaxGroups)) {
    return BadInput(
        which, " looks like an identifier, as most of its values are different",
        meant ? absl::StrCat(limit == kMaxLevels ? "; leave it out with --drop" : "; use another",
                             ", or have the site's owner pass --allow-identifiers")
              : "");
  }
  if (too_many) {
    return BadInput(which, " has more than ", limit,
                    limit == 2 ? " classes; the target needs exactly two"
                               : " different values, which is the limit");
  }
  for (const auto& [key, rows] : rows_with) {
    if (IsCommonEnough(rows)) continue;
    return absl::OutOfRangeError(
        absl::StrCat("column ", Quoted(column.name), " has a level with fewer rows than the ",
                     "site's --min-level-count ", policy_.min_level_count));
  }
  // The order in which the file has them says something of its rows.
  std::ranges::sort(spelt, {}, &v1::Survey::Level::name);
  Levels levels;
  MergeLevels(spelt, levels);
  return levels;
}

Levels Disclosure::ListCoding(const table::Column& column) const {
  // Nobody has asked for these by name, so the bar is higher than for a feature's levels.
  const bool labelled = !column.labels.empty();
  const size_t most = labelled ? 100 : 6;
  const int64_t least =
      std::max<int64_t>(labelled ? 3 : 10, std::max(policy_.min_level_count, policy_.min_rows));
  if (!column.dates.empty() || (labelled ? column.labels.size() : column.texts.size()) > most)
    return {};
  std::map<double, std::pair<int64_t, int64_t>> tallies;  // A row that has it, and how many do.
  for (int64_t row = 0; row < table_.rows; ++row) {
    if (labelled ? column.IsGap(row) : !column.IsText(row)) continue;
    auto& tally = tallies[labelled ? column.numbers[row] : column.codes[row]];
    tally = {row, tally.second + 1};
  }
  Levels common;
  for (const auto& [code, tally] : tallies) {
    const std::string name = LevelName(column, tally.first);
    if (tally.second < least || name.size() > kMaxLabelBytes) continue;
    v1::Survey::Level& level = *common.Add();
    level.set_name(name);
    if (labelled) level.set_code(code);
  }
  std::ranges::sort(common, {}, &v1::Survey::Level::name);
  Levels levels;
  MergeLevels(common, levels);
  return levels;
}

std::optional<std::string> Disclosure::Name(const table::Column::GapWord& gap) const {
  return IsCommonEnough(gap.rows) ? std::optional(gap.word) : std::nullopt;
}

}  // namespace walkman::model
