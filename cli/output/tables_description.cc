#include <algorithm>
#include <cmath>
#include <map>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "cli/output/tables.h"

namespace walkman::cli {
namespace {

constexpr size_t kGroupsInStrip = 5;

// To about the third digit of the standard deviation. Quartiles that are not exact are
// `trimmed`, as their last zeros may not be known.
std::string ToScale(double value, double sd, bool trimmed = false) {
  if (!(sd >= 1e-4 && std::abs(value) + sd < 1e12)) return Figure(value, 7);
  const int decimals =
      std::max(sd < 1000 ? 1 : 0, 2 - static_cast<int>(std::floor(std::log10(sd))));
  const std::string text = absl::StrFormat("%.*f", decimals, value);
  return trimmed ? Figure(std::stod(text), 15) : text;
}

// An exact quartile has at least three digits however small it is beside the SD, and enough to show
// the quartiles' own spread.
std::string ExactQuartile(double value, const v1::Description& entry) {
  const double spread = std::min(entry.sd(), entry.q3() - entry.q1());
  if (!(spread > 0) || !std::isnormal(value)) return Figure(value, 7);
  const double power = std::floor(std::log10(std::abs(value)));
  const double whole = power >= 12 ? 0 : power + (entry.sd() < 1000 ? 2 : 1);
  const double digits = std::max({3.0, whole, 3 + power - std::floor(std::log10(spread))});
  // Rounded first, so that 999.7 becomes 1000 and not 1e+03.
  return Figure(
      std::strtod(Figure(value, static_cast<int>(std::min(digits, 15.0))).c_str(), nullptr), 15);
}

// The lines of one entry: each one's heading, and its cell.
std::vector<std::pair<std::string, std::string>> LinesOf(const v1::Description& entry, bool exact) {
  const auto shown = [&](bool has, const std::string& text) {
    return entry.hidden() ? "hidden" : has ? text : "-";
  };
  if (!entry.level().empty()) {
    return {
        {entry.column() + ", n (%)", ""},
        {kIndent + entry.level(),
         shown(entry.has_percent(), absl::StrFormat("%d (%.1f)", entry.count(), entry.percent()))}};
  }
  const double sd = entry.sd();
  const auto quartile = [&](double value) {
    return exact ? ExactQuartile(value, entry) : ToScale(value, sd, true);
  };
  return {
      {entry.column() + ", mean (SD)",
       shown(entry.has_mean(),
             absl::StrCat(ToScale(entry.mean(), sd), " (", ToScale(sd, sd), ")"))},
      {absl::StrCat(kIndent, "median [Q1, Q3]"),
       shown(entry.has_median(), absl::StrCat(quartile(entry.median()), " [", quartile(entry.q1()),
                                              ", ", quartile(entry.q3()), "]"))}};
}

}  // namespace

std::vector<TextTable> DescriptionTables(const v1::Result& result) {
  if (result.description().empty()) return {};
  TextTable table{"Table 1", {{"", "All"}, {"Rows", absl::StrCat(result.rows())}}};
  const auto by = std::ranges::find(result.arguments(), "--by");
  if (result.arguments().end() - by > 1)
    table.title += by[1] == ".site" ? ", by site" : ", by " + by[1];
  std::map<std::string, size_t> places = {{"", 1}};
  for (const v1::DescribedGroup& group : result.groups()) {
    places[group.group()] = table.rows[0].size();
    table.rows[0].push_back(group.group());
    table.rows[1].push_back(absl::StrCat(group.rows()));
  }
  const size_t width = table.rows[0].size();
  for (auto entry = result.description().begin(); entry != result.description().end();) {
    std::map<std::string, size_t> lines;  // Of this column, by heading.
    Cells gaps(width);
    gaps[0] = absl::StrCat(kIndent, "missing, n");
    bool has_gaps = false;
    for (const std::string& column = entry->column();
         entry != result.description().end() && entry->column() == column; ++entry) {
      const size_t place = places.contains(entry->group()) ? places[entry->group()] : 1;
      for (const auto& [heading, cell] : LinesOf(*entry, result.exact_quartiles())) {
        const auto [line, fresh] = lines.try_emplace(heading, table.rows.size());
        if (fresh) table.rows.emplace_back(width)[0] = heading;
        table.rows[line->second][place] = cell;
      }
      gaps[place] = entry->hidden() ? "hidden" : absl::StrCat(entry->missing());
      has_gaps = has_gaps || entry->missing() > 0;
    }
    if (!has_gaps) continue;
    table.rows.push_back(std::move(gaps));
    table.footer = "Percentages are of the rows that are not missing.";
  }
  if (!result.exact_quartiles() &&
      std::ranges::any_of(result.description(), &v1::Description::has_median)) {
    absl::StrAppend(&table.footer, table.footer.empty() ? "" : "\n",
                    "An earlier release took part, so quartiles are only within a thousandth of "
                    "the SD.");
  }
  return InStrips(table, kGroupsInStrip);
}

}  // namespace walkman::cli
