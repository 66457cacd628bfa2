#include "model/survey/interactions.h"

#include <algorithm>
#include <numeric>

#include "absl/strings/str_join.h"
#include "base/text.h"
#include "model/limits.h"
#include "model/terms/levels.h"

namespace walkman::model {
namespace {

using Cell = v1::Survey::Interaction::Cell;

constexpr char kKeySeparator[] = "\n";  // Which no NameKey holds.

}  // namespace

absl::StatusOr<v1::Survey::Interaction> SurveyInteraction(std::vector<InteractionPart> parts,
                                                          const Selection& selection,
                                                          const Policy& policy) {
  const std::string name =
      Quoted(absl::StrJoin(parts, ":", [](std::string* out, const InteractionPart& part) {
        out->append(part.column->name);
      }));
  std::ranges::sort(parts, {},
                    [](const InteractionPart& part) { return table::NameKey(part.column->name); });
  v1::Survey::Interaction interaction;
  std::vector<const table::Column*> categorical;
  std::vector<double> products(selection.rows.size(), 1);
  for (const auto& [column, has_levels] : parts) {
    interaction.add_features(table::NameKey(column->name));
    if (has_levels) categorical.push_back(column);
    for (size_t k = 0; !has_levels && k < products.size(); ++k)
      products[k] *= column->numbers[selection.rows[k]];
  }
  if (!std::ranges::all_of(products,
                           [](double product) { return std::abs(product) <= kMaxMagnitude; })) {
    return BadInput("the product ", name, " is beyond 1e100 in some row");
  }
  const Groups groups(categorical, selection.rows);
  if (std::ssize(groups.first_row) > kMaxDenseTerms) {
    return BadInput(name, " has more cells than the limit of ", kMaxDenseTerms);
  }
  std::vector<std::vector<int64_t>> members(groups.first_row.size());
  for (int64_t k = 0; k < std::ssize(products); ++k) members[groups.of_row[k]].push_back(k);
  for (size_t group = 0; group < members.size(); ++group) {
    const std::vector<int64_t>& own = members[group];
    if (!categorical.empty() && IsRare(std::ssize(own), policy.min_level_count)) {
      return BadInput(name, " has a cell with fewer rows than the site's --min-level-count ",
                      policy.min_level_count);
    }
    Cell& cell = *interaction.add_cells();
    for (const auto& [column, has_levels] : parts) {
      cell.add_levels(
          has_levels ? LevelKey(LevelName(*column, groups.first_row[group]), column->spelt) : "");
    }
    const solver::Vector weights = selection.weights(own);
    cell.set_weight(weights.sum());
    *cell.mutable_moments() = WeightedMoments(weights, [&](int64_t k) { return products[own[k]]; });
  }
  // The order in which the file has them says something of its rows.
  std::ranges::sort(*interaction.mutable_cells(), {}, [](const Cell& cell) { return KeyOf(cell); });
  return interaction;
}

std::string KeyOf(const v1::Survey::Interaction& interaction) {
  return absl::StrJoin(interaction.features(), kKeySeparator);
}

std::string KeyOf(const Cell& cell) { return absl::StrJoin(cell.levels(), kKeySeparator); }

std::string KeyOf(const Effect& effect) {
  std::set<std::string> keys;
  for (const Effect::Part& part : effect.parts) keys.insert(table::NameKey(part.feature->column()));
  return absl::StrJoin(keys, kKeySeparator);
}

absl::StatusOr<std::vector<TermMoments>> MomentsOf(const Effect& effect,
                                                   const v1::Survey::Interaction& interaction) {
  // The cells become the rows of a table, so that they find their terms as a site's rows do.
  const auto& cells = interaction.cells();
  std::vector<int64_t> rows(cells.size());
  std::iota(rows.begin(), rows.end(), 0);
  std::vector<table::Column> columns(effect.parts.size());
  std::vector<const table::Column*> parts;
  for (table::Column& column : columns) {
    const std::string key = table::NameKey(effect.parts[parts.size()].feature->column());
    const auto place =
        std::ranges::find(interaction.features(), key) - interaction.features().begin();
    column.numbers.assign(rows.size(), 1);
    column.codes.assign(rows.begin(), rows.end());
    for (const Cell& cell : cells)
      column.texts.push_back(place < cell.levels_size() ? cell.levels(place) : "");
    parts.push_back(&column);
  }
  const EffectTerms terms(effect, parts, rows);
  std::vector<Spread> spreads(effect.count);
  double total = 0;
  for (int k = 0; k < cells.size(); ++k) {
    const int term = terms.At(k).term;
    if (term == EffectTerms::kUnknown)
      return BadInput("sites disagree on the levels of ", Quoted(effect.Name()));
    total += cells[k].weight();
    if (term >= 0)
      spreads[term].Add(
          {cells[k].weight(), cells[k].moments().mean(), cells[k].moments().squares()});
  }
  std::vector<TermMoments> moments(spreads.size());
  std::ranges::transform(spreads, moments.begin(), [&](Spread spread) {
    spread.Add({std::max(0.0, total - spread.weight), 0, 0});  // The rows of other cells.
    return TermMoments{spread.mean, std::sqrt(spread.squares / total)};
  });
  return moments;
}

}  // namespace walkman::model
