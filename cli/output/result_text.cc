#include "cli/output/result_text.h"

#include <algorithm>
#include <cmath>
#include <map>

#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "base/tabulate.h"
#include "base/text.h"
#include "model/families/family.h"

namespace walkman::cli {
namespace {

using Cells = std::vector<std::string>;

// Past this many, zeros are only counted, and the table is cut to the largest.
constexpr int kLongestTable = 200;

std::string Figure(double value, int digits) {
  return absl::StrFormat("%.*g", digits, value + 0.0);
}

std::string Traffic(uint64_t bytes) {
  if (bytes < 1'000'000) return absl::StrFormat("%.1f kB", bytes / 1e3);
  return absl::StrFormat("%.1f MB", bytes / 1e6);
}

std::string Headline(const v1::Result& result) {
  std::string text =
      absl::StrCat(v1::State_Name(result.state()), ": ", Printable(result.model()), " model");
  const v1::Recipe& recipe = result.recipe();
  if (!recipe.target().empty()) text += " of " + Printable(recipe.target());
  if (recipe.labels_size() == 2) {
    absl::StrAppend(&text, " (", Printable(recipe.labels(1)), " against ",
                    Printable(recipe.labels(0)), ")");
  }
  if (result.rows() > 0) {
    absl::StrAppend(&text, ", ", result.rows(), " rows at ", result.agents(),
                    result.agents() == 1 ? " site" : " sites");
  }
  if (result.rows_dropped() > 0)
    absl::StrAppend(&text, ", ", result.rows_dropped(), " more left out for gaps");
  if (result.hops() > 0) {
    absl::StrAppendFormat(&text, "\n%d hops%s, %s, %.2f s", result.hops(),
                          result.depth() > 0 && result.depth() < result.hops()
                              ? absl::StrCat(" (", result.depth(), " deep)")
                              : "",
                          Traffic(result.bytes()), result.seconds());
  }
  if (std::isfinite(result.objective())) {
    absl::StrAppendFormat(&text, "; objective %.10g, optimality %.1e", result.objective(),
                          result.optimality());
  }
  return text + "\n";
}

std::vector<const v1::Coefficient*> Shown(const v1::Result& result) {
  std::vector<const v1::Coefficient*> shown;
  for (const v1::Coefficient& coefficient : result.coefficients()) {
    if (result.coefficients_size() <= kLongestTable || coefficient.estimate() != 0)
      shown.push_back(&coefficient);
  }
  if (shown.size() > kLongestTable) {
    std::ranges::stable_sort(shown, std::greater(),
                             [](const auto* c) { return std::abs(c->estimate()); });
    shown.resize(kLongestTable);
  }
  return shown;
}

// Each reference level's name, by that of the coefficient that it stands above. None in a table
// that is cut short.
std::map<std::string, std::string> ReferenceLevels(const v1::Result& result) {
  std::map<std::string, std::string> references;
  for (const v1::Feature& feature : result.recipe().features()) {
    if (!feature.has_reference() || feature.levels_size() < 2) continue;
    const auto name = [&](int level) { return feature.column() + "=" + feature.levels(level); };
    if (result.coefficients_size() <= kLongestTable) references[name(1)] = name(0);
  }
  return references;
}

std::string CoefficientTable(const v1::Result& result) {
  const bool inference =
      std::ranges::any_of(result.coefficients(), &v1::Coefficient::has_std_error);
  const bool ratios = std::ranges::any_of(result.coefficients(), &v1::Coefficient::has_ratio);
  // The model may be of a later release than this program.
  const model::Family* family = model::FindFamily(result.model());
  const bool normal =
      family != nullptr ? family->traits().known_dispersion : !result.has_dispersion();
  const char* ratio = family != nullptr ? family->traits().ratio : nullptr;
  std::vector<Cells> rows = {{"Coefficient", "Estimate"}};
  if (inference) {
    rows[0].insert(rows[0].end(), {"Std. error", normal ? "z" : "t", "p-value"});
  }
  if (ratios) rows[0].emplace_back(ratio != nullptr ? ratio : "Ratio");
  if (inference) rows[0].emplace_back("95% CI");
  const std::map<std::string, std::string> references = ReferenceLevels(result);
  const std::vector<const v1::Coefficient*> shown = Shown(result);
  for (const v1::Coefficient* c : shown) {
    if (const auto found = references.find(c->name()); found != references.end()) {
      rows.push_back({found->second, "reference"});
    }
    Cells& row =
        rows.emplace_back(Cells{c->name(), c->aliased() ? "aliased" : Figure(c->estimate(), 6)});
    if (c->aliased() || (inference && !c->has_std_error())) continue;
    if (inference) {
      const std::string p_value = c->p_value() < 1e-300 ? "<1e-300" : Figure(c->p_value(), 3);
      row.insert(row.end(), {Figure(c->std_error(), 4),
                             c->has_statistic() ? absl::StrFormat("%.2f", c->statistic()) : "",
                             c->has_p_value() ? p_value : ""});
    }
    if (ratios) row.push_back(Figure(std::exp(c->estimate()), 4));
    if (!inference) continue;
    const auto shown_end = [&](double end) { return Figure(ratios ? std::exp(end) : end, 4); };
    row.push_back(absl::StrCat(shown_end(c->lower()), " to ", shown_end(c->upper())));
  }
  std::string text = Tabulate(rows, "lrrrrrrr");
  if (std::ssize(shown) < result.coefficients_size()) {
    absl::StrAppend(&text, "Shown: the ", shown.size(), " largest of ", result.coefficients_size(),
                    " coefficients; ",
                    std::ranges::count(result.coefficients(), 0.0, &v1::Coefficient::estimate),
                    " are zero. --json and --out give all.\n");
  }
  return text;
}

std::string FitSummary(const v1::Result& result) {
  Cells parts;
  if (result.l1() > 0) parts.push_back("l1 " + Figure(result.l1(), 6));
  if (result.l2() > 0) parts.push_back("l2 " + Figure(result.l2(), 6));
  if (result.quality().has_deviance()) {
    parts.push_back("deviance " + Figure(result.quality().deviance(), 7));
    if (result.has_residual_df())
      absl::StrAppend(&parts.back(), " on ", result.residual_df(), " degrees of freedom");
  }
  if (result.has_null_deviance())
    parts.push_back("null deviance " + Figure(result.null_deviance(), 7));
  if (result.has_aic()) parts.push_back("AIC " + Figure(result.aic(), 7));
  return parts.empty() ? "" : "\n" + absl::StrJoin(parts, ", ") + "\n";
}

std::string SiteTable(const v1::Result& result) {
  using Quality = v1::Quality;
  const std::tuple<const char*, bool (Quality::*)() const, double (Quality::*)() const> measures[] =
      {{"R²", &Quality::has_r_squared, &Quality::r_squared},
       {"Log-loss", &Quality::has_log_loss, &Quality::log_loss},
       {"Accuracy", &Quality::has_accuracy, &Quality::accuracy},
       {"Mean deviance", &Quality::has_mean_deviance, &Quality::mean_deviance},
       {"Mean residual", &Quality::has_mean_residual, &Quality::mean_residual}};
  std::vector<Cells> rows = {{"Site", "Rows", "Left out"}};
  for (const auto& [title, has, value] : measures) {
    if ((result.quality().*has)()) rows[0].emplace_back(title);
  }
  const auto add = [&](const std::string& name, uint64_t used, uint64_t dropped,
                       const Quality& quality) {
    Cells& row = rows.emplace_back(Cells{name, absl::StrCat(used), absl::StrCat(dropped)});
    for (const auto& [title, has, value] : measures) {
      if (!(result.quality().*has)()) continue;
      const double figure = (quality.*value)();
      row.push_back(!(quality.*has)()        ? ""
                    : std::abs(figure) < 1e5 ? absl::StrFormat("%.4f", figure)
                                             : Figure(figure, 5));
      if (row.back() == "-0.0000") row.back() = "0.0000";
    }
  };
  std::vector<v1::SiteResult> sites(result.sites().begin(), result.sites().end());
  std::ranges::sort(sites, NaturalLess, &v1::SiteResult::name);
  for (const v1::SiteResult& site : sites)
    add(site.name(), site.rows(), site.rows_dropped(), site.quality());
  add("(all)", result.rows(), result.rows_dropped(), result.quality());
  return Tabulate(rows, "lrrrrrrr");
}

std::string CurveTable(const v1::CrossValidation& validation) {
  std::vector<Cells> rows = {{"l1", "Held-out deviance", "Std. error"}};
  for (const v1::CrossValidation::Point& point : validation.curve()) {
    Cells marks;
    if (point.l1() == validation.l1_min()) marks.emplace_back("minimum");
    if (point.l1() == validation.l1_1se()) marks.emplace_back("one standard error");
    rows.push_back({Figure(point.l1(), 6), Figure(point.error(), 6), Figure(point.std_error(), 4),
                    absl::StrJoin(marks, ", ")});
  }
  return absl::StrCat("Cross-validation over ", validation.folds(), " folds\n",
                      Tabulate(rows, "rrrl"));
}

}  // namespace

std::string DescribeResult(const v1::Result& result) {
  std::string text = Headline(result);
  if (result.has_cross_validation()) text += "\n" + CurveTable(result.cross_validation());
  if (!result.coefficients().empty()) text += "\n" + CoefficientTable(result) + FitSummary(result);
  if (!result.sites().empty()) text += "\n" + SiteTable(result);
  return text;
}

}  // namespace walkman::cli
