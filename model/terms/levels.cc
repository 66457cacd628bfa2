#include "model/terms/levels.h"

#include <algorithm>
#include <unordered_map>

#include "absl/strings/numbers.h"
#include "base/text.h"

namespace walkman::model {
namespace {

std::optional<double> AsNumber(const std::string& name) {
  double value = 0;
  if (name.find_first_not_of("0123456789+-.eE ") != std::string::npos ||
      !absl::SimpleAtod(name, &value)) {
    return std::nullopt;
  }
  return value;
}

}  // namespace

std::string LevelKey(const std::string& name) {
  const std::optional<double> number = AsNumber(name);
  return number ? ShortestText(*number) : table::NameKey(name);
}

std::string LevelName(const table::Column& column, int64_t row) {
  return column.IsText(row) ? column.texts[column.codes[row]] : ShortestText(column.numbers[row]);
}

void MergeLevels(const Levels& from, Levels& into) {
  std::unordered_map<std::string, v1::Survey::Level*> known;
  for (v1::Survey::Level& level : into) known[LevelKey(level.name())] = &level;
  for (const v1::Survey::Level& level : from) {
    v1::Survey::Level*& twin = known[LevelKey(level.name())];
    if (twin == nullptr) {
      twin = into.Add();
      *twin = level;
      continue;
    }
    twin->set_weight(twin->weight() + level.weight());
    twin->set_respelt(twin->respelt() || level.respelt() || twin->name() != level.name());
    if (level.name() < twin->name()) twin->set_name(level.name());
  }
}

std::vector<v1::Survey::Level> SortLevels(const Levels& levels) {
  using Level = v1::Survey::Level;
  std::vector<Level> sorted(levels.begin(), levels.end());
  const bool numbers =
      std::ranges::all_of(sorted, [](const Level& l) { return AsNumber(l.name()).has_value(); });
  const bool respelt = std::ranges::any_of(sorted, &Level::respelt);
  std::ranges::sort(sorted, [&](const Level& a, const Level& b) {
    if (numbers) return AsNumber(a.name()) < AsNumber(b.name());
    return respelt ? LevelKey(a.name()) < LevelKey(b.name()) : a.name() < b.name();
  });
  return sorted;
}

std::vector<int> CodeLevels(const table::Column& column, const std::vector<int64_t>& rows,
                            const google::protobuf::RepeatedPtrField<std::string>& names) {
  std::unordered_map<std::string, int> positions;
  for (int k = 0; k < names.size(); ++k) positions[LevelKey(names[k])] = k;
  const auto position = [&](const std::string& name) {
    const auto found = positions.find(LevelKey(name));
    return found == positions.end() ? -1 : found->second;
  };
  std::vector<int> of_text(column.texts.size());
  std::ranges::transform(column.texts, of_text.begin(), position);
  std::unordered_map<double, int> of_number;
  std::vector<int> codes(rows.size(), -1);
  for (size_t k = 0; k < rows.size(); ++k) {
    const int64_t row = rows[k];
    if (column.IsText(row)) {
      codes[k] = of_text[column.codes[row]];
    } else if (!column.IsGap(row)) {
      const auto [entry, fresh] = of_number.try_emplace(column.numbers[row]);
      if (fresh) entry->second = position(LevelName(column, row));
      codes[k] = entry->second;
    }
  }
  return codes;
}

}  // namespace walkman::model
