#include "model/terms/levels.h"

#include <algorithm>
#include <map>
#include <unordered_map>

#include "base/text.h"

namespace walkman::model {
namespace {

using Level = v1::Survey::Level;

// Sets of sites, each known by its first name.
class SiteGroups {
 public:
  std::string Find(std::string site) const {
    for (auto up = parents_.find(site); up != parents_.end(); up = parents_.find(site)) {
      site = up->second;
    }
    return site;
  }

  void Join(const std::string& a, const std::string& b) {
    const std::string first = Find(a);
    const std::string second = Find(b);
    if (first != second) parents_[std::max(first, second)] = std::min(first, second);
  }

 private:
  std::map<std::string, std::string> parents_;
};

uint32_t RankOrLast(const Level& level) { return level.has_rank() ? level.rank() : UINT32_MAX; }

void MergeTwin(const Level& level, Level& twin) {
  twin.set_weight(twin.weight() + level.weight());
  twin.set_respelt(twin.respelt() || level.respelt() || twin.name() != level.name());
  if (level.name() < twin.name()) twin.set_name(level.name());
  if (level.site() < twin.site()) twin.set_site(level.site());
  if (RankOrLast(level) < RankOrLast(twin)) twin.set_rank(level.rank());
  const bool both = level.has_code() && twin.has_code();
  twin.set_recoded(twin.recoded() || level.recoded() || (both && level.code() != twin.code()));
  if (level.has_code()) twin.set_code(both ? std::min(level.code(), twin.code()) : level.code());
}

// Whether each code has one label and each label one code, and no label could pass for another
// code.
template <typename Range>
bool CodesAreClear(const Range& levels) {
  std::map<double, int> labels_of;
  return std::ranges::all_of(levels, [&](const Level& level) {
    return !level.has_code() || (!level.recoded() && ++labels_of[level.code()] == 1 &&
                                 NumberIn(level.name()).value_or(level.code()) == level.code());
  });
}

}  // namespace

void MergeLevels(const Levels& from, Levels& into, bool link) {
  std::unordered_map<std::string, Level*> known;
  for (Level& level : into) known[LevelKey(level.name())] = &level;
  SiteGroups groups;
  for (const Level& level : from) {
    Level*& twin = known[LevelKey(level.name())];
    if (twin == nullptr) {
      twin = into.Add();
      *twin = level;
      continue;
    }
    if (link) {
      groups.Join(twin->site(), level.site());
      twin->set_shared(true);
    }
    MergeTwin(level, *twin);
  }
  for (Level& level : into) level.set_site(groups.Find(level.site()));
}

absl::Status MatchBareCodes(const std::string& column, Levels& levels, bool link) {
  std::map<double, std::string> labels;
  for (const Level& level : levels) {
    if (level.has_code()) labels[level.code()] = level.name();
  }
  if (labels.empty()) return absl::OkStatus();
  const bool clear = CodesAreClear(levels);
  Levels renamed;
  renamed.Swap(&levels);
  for (Level& level : renamed) {
    const std::optional<double> code = level.has_code() ? std::nullopt : NumberIn(level.name());
    if (!code) continue;
    if (!clear) {
      return BadInput("column ", Quoted(column),
                      " has bare codes at one site, and the others' value ",
                      "labels do not agree on what they mean; give that site --alias ",
                      Quoted(column + ":CODE=LABEL"));
    }
    if (labels.contains(*code)) level.set_name(labels[*code]);
  }
  MergeLevels(renamed, levels, link);
  return absl::OkStatus();
}

std::vector<Level> SortLevels(const Levels& levels) {
  std::vector<Level> sorted(levels.begin(), levels.end());
  const auto value = [](const Level& level) {
    return level.has_code() ? level.code() : NumberIn(level.name()).value_or(HUGE_VAL);
  };
  const bool by_value = std::ranges::any_of(sorted, &Level::has_code) ||
                        std::ranges::all_of(sorted, [](const Level& level) {
                          return NumberIn(level.name()).has_value();
                        });
  const bool respelt = std::ranges::any_of(sorted, &Level::respelt);
  std::ranges::sort(sorted, [&](const Level& a, const Level& b) {
    if (RankOrLast(a) != RankOrLast(b)) return RankOrLast(a) < RankOrLast(b);
    if (by_value && value(a) != value(b)) return value(a) < value(b);
    return respelt ? LevelKey(a.name()) < LevelKey(b.name()) : a.name() < b.name();
  });
  return sorted;
}

LevelCodes CodesOf(const std::vector<Level>& levels) {
  LevelCodes codes;
  if (!CodesAreClear(levels)) return codes;
  for (const Level& level : levels) {
    if (!level.has_code()) continue;
    v1::LevelCode& entry = *codes.Add();
    entry.set_code(level.code());
    entry.set_level(level.name());
  }
  return codes;
}

std::vector<int> CodeLevels(const table::Column& column, const std::vector<int64_t>& rows,
                            const google::protobuf::RepeatedPtrField<std::string>& names,
                            const LevelCodes& codes) {
  std::unordered_map<std::string, int> positions;
  for (int k = 0; k < names.size(); ++k) positions[LevelKey(names[k])] = k;
  const auto position = [&](const std::string& name) {
    const auto found = positions.find(LevelKey(name));
    return found == positions.end() ? -1 : found->second;
  };
  for (const v1::LevelCode& code : codes) {
    positions.try_emplace(ShortestText(code.code()), position(code.level()));
  }
  // A model fitted to bare codes has no level under the label's name.
  const bool bare = codes.empty() && std::ranges::all_of(names, [](const std::string& name) {
                      return NumberIn(name).has_value();
                    });
  std::vector<int> of_text(column.texts.size());
  std::ranges::transform(column.texts, of_text.begin(), position);
  std::unordered_map<double, int> of_number;
  std::vector<int> found(rows.size(), -1);
  for (size_t k = 0; k < rows.size(); ++k) {
    const int64_t row = rows[k];
    if (column.IsText(row)) {
      found[k] = of_text[column.codes[row]];
    } else if (!column.IsGap(row)) {
      const auto [entry, fresh] = of_number.try_emplace(column.numbers[row]);
      if (fresh) entry->second = position(LevelName(column, row));
      if (fresh && bare && entry->second < 0) entry->second = position(ShortestText(entry->first));
      found[k] = entry->second;
    }
  }
  return found;
}

Groups::Groups(const std::vector<const table::Column*>& columns, const std::vector<int64_t>& rows)
    : of_row(rows.size(), 0) {
  for (const table::Column* column : columns) {
    std::unordered_map<std::string, int> levels = {{"", 0}};
    const auto level_of = [&](const std::string& name) {
      return levels.try_emplace(LevelKey(name), levels.size()).first->second;
    };
    std::vector<int> of_text(column->texts.size());
    std::ranges::transform(column->texts, of_text.begin(), level_of);
    std::unordered_map<double, int> of_number;
    std::unordered_map<int64_t, int> groups;
    for (size_t k = 0; k < rows.size(); ++k) {
      int level = column->IsText(rows[k]) ? of_text[column->codes[rows[k]]] : 0;
      if (!std::isnan(column->numbers[rows[k]])) {
        const auto [entry, fresh] = of_number.try_emplace(column->numbers[rows[k]]);
        level = fresh ? entry->second = level_of(LevelName(*column, rows[k])) : entry->second;
      }
      of_row[k] = groups.try_emplace(int64_t{of_row[k]} << 32 | level, groups.size()).first->second;
    }
  }
  for (size_t k = 0; k < rows.size(); ++k) {
    if (of_row[k] == std::ssize(first_row)) first_row.push_back(rows[k]);
  }
}

}  // namespace walkman::model
