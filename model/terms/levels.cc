#include "model/terms/levels.h"

#include <algorithm>
#include <map>
#include <set>
#include <unordered_map>

#include "base/text.h"
#include "table/date_column.h"
#include "table/dates.h"

namespace walkman::model {
namespace {

using Level = v1::Survey::Level;

constexpr char kTwoDates[] = "?";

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
  if (twin.date() != level.date()) {
    twin.set_date(twin.date().empty() || level.date().empty() ? twin.date() + level.date()
                                                              : kTwoDates);
  }
  twin.set_beside_sought(twin.beside_sought() || level.beside_sought());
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

// Finds a cell's level: by its spelling, or else by what it stands for.
class LevelFinder {
 public:
  LevelFinder(const table::Column& column,
              const google::protobuf::RepeatedPtrField<std::string>& names, const LevelCodes& codes)
      : column_(column) {
    for (int k = 0; k < names.size(); ++k) {
      by_spelling_[LevelKey(names[k], true)] = k;
      if (!column.spelt) by_key_[LevelKey(names[k])] = k;
    }
    for (const v1::LevelCode& code : codes)
      by_key_.try_emplace(ShortestText(code.code()), OfName(code.level()));
    for (int k = 0; !column.spelt && k < names.size(); ++k)
      by_key_.try_emplace(table::RoundedKey(names[k]), k);
    // A model fitted to bare codes has no level under the label's name.
    bare_ = codes.empty() && std::ranges::all_of(names, [](const std::string& name) {
              return NumberIn(name).has_value();
            });
    if (column.dates.empty()) return;
    const std::vector<table::Moment> dates = table::DatesOfTexts({names.begin(), names.end()});
    for (int k = 0; k < std::ssize(dates); ++k) by_date_.emplace(table::MomentText(dates[k]), k);
  }

  int OfText(size_t code) const {
    const std::string& text = column_.texts[code];
    const std::string date = DateOf(column_, code);
    if (date.empty()) return OfName(text);
    const int spelt = OfName(text);
    if (by_date_.empty()) return spelt >= 0 ? spelt : OfName(date);
    // An earlier release may have made one date two levels.
    const auto [first, last] = by_date_.equal_range(date);
    const bool own =
        std::any_of(first, last, [&](const auto& entry) { return entry.second == spelt; });
    return own ? spelt : first != last ? first->second : -1;
  }

  int OfNumber(int64_t row) const {
    const int named = OfName(LevelName(column_, row));
    return named < 0 && bare_ && !column_.spelt ? OfName(ShortestText(column_.numbers[row]))
                                                : named;
  }

 private:
  int OfName(const std::string& name) const {
    auto found = by_spelling_.find(LevelKey(name, true));
    if (found != by_spelling_.end()) return found->second;
    found = by_key_.find(LevelKey(name));
    if (found == by_key_.end()) found = by_key_.find(table::RoundedKey(name));
    return found == by_key_.end() ? -1 : found->second;
  }

  const table::Column& column_;
  std::unordered_map<std::string, int> by_spelling_;
  std::unordered_map<std::string, int> by_key_;
  std::multimap<std::string, int> by_date_;
  bool bare_ = false;
};

// Remembers what was found for each number, unless numbers go by their spelling.
template <typename Find>
int OnceForEachNumber(const table::Column& column, int64_t row,
                      std::unordered_map<double, int>& known, const Find& find) {
  if (column.spelt) return find();
  const auto [entry, fresh] = known.try_emplace(column.numbers[row]);
  if (fresh) entry->second = find();
  return entry->second;
}

// Whether the levels that are dates can keep their names: each has its own, and taken together the
// names mean what the sites have read.
bool DatesKeepTheirNames(const Levels& levels) {
  std::vector<std::string> names;
  std::vector<std::string> dates;
  for (const Level& level : levels) {
    if (level.date().empty()) continue;
    names.push_back(level.name());
    dates.push_back(level.date());
  }
  const std::vector<table::Moment> read = table::DatesOfTexts(names);
  for (size_t k = 0; k < read.size(); ++k) {
    if (table::MomentText(read[k]) != dates[k]) return false;
  }
  return std::set(dates.begin(), dates.end()).size() == dates.size();
}

}  // namespace

void MergeLevels(const Levels& from, Levels& into, bool link) {
  std::unordered_map<std::string, Level*> known;
  for (Level& level : into) known[KeyOf(level)] = &level;
  SiteGroups groups;
  for (const Level& level : from) {
    Level*& twin = known[KeyOf(level)];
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

absl::Status MatchSpellings(const std::string& column, Levels& levels, bool link) {
  if (std::ranges::count(levels, kTwoDates, &Level::date) > 0) {
    return BadInput("sites have the day and the month of ", Quoted(column),
                    " in different orders; in a --formula, write factor(as.Date(", column, "))");
  }
  const bool rename_dates = !DatesKeepTheirNames(levels);
  std::map<std::string, int> near;
  for (const Level& level : levels) ++near[table::RoundedKey(level.name())];
  if (!rename_dates && std::ssize(near) == levels.size()) return absl::OkStatus();
  Levels renamed;
  renamed.Swap(&levels);
  for (Level& level : renamed) {
    const std::string rounded = table::RoundedKey(level.name());
    if (rename_dates && !level.date().empty()) level.set_name(level.date());
    if (!level.spelt() && near[rounded] > 1) level.set_name(rounded);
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
    return respelt ? KeyOf(a) < KeyOf(b) : a.name() < b.name();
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
  const LevelFinder finder(column, names, codes);
  std::vector<int> of_text(column.texts.size());
  for (size_t code = 0; code < of_text.size(); ++code) of_text[code] = finder.OfText(code);
  std::unordered_map<double, int> of_number;
  std::vector<int> found(rows.size(), -1);
  for (size_t k = 0; k < rows.size(); ++k) {
    const int64_t row = rows[k];
    if (column.IsText(row)) {
      found[k] = of_text[column.codes[row]];
    } else if (!column.IsGap(row)) {
      found[k] = OnceForEachNumber(column, row, of_number, [&] { return finder.OfNumber(row); });
    }
  }
  return found;
}

Groups::Groups(const std::vector<const table::Column*>& columns, const std::vector<int64_t>& rows)
    : of_row(rows.size(), 0) {
  for (const table::Column* column : columns) {
    std::unordered_map<std::string, int> levels = {{"", 0}};
    const auto level_of = [&](const std::string& name) {
      const std::string key = column->spelt ? LevelKey(name, true) : table::RoundedKey(name);
      return levels.try_emplace(key, levels.size()).first->second;
    };
    std::vector<int> of_text(column->texts.size());
    for (size_t code = 0; code < of_text.size(); ++code) {
      const std::string date = DateOf(*column, code);
      of_text[code] = level_of(date.empty() ? column->texts[code] : date);
    }
    std::unordered_map<double, int> of_number;
    std::unordered_map<int64_t, int> groups;
    for (size_t k = 0; k < rows.size(); ++k) {
      int level = column->IsText(rows[k]) ? of_text[column->codes[rows[k]]] : 0;
      if (!std::isnan(column->numbers[rows[k]])) {
        level = OnceForEachNumber(*column, rows[k], of_number,
                                  [&] { return level_of(LevelName(*column, rows[k])); });
      }
      of_row[k] = groups.try_emplace(int64_t{of_row[k]} << 32 | level, groups.size()).first->second;
    }
  }
  for (size_t k = 0; k < rows.size(); ++k) {
    if (of_row[k] == std::ssize(first_row)) first_row.push_back(rows[k]);
  }
}

}  // namespace walkman::model
