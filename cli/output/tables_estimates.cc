#include <algorithm>
#include <cmath>
#include <map>

#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "cli/output/tables.h"
#include "model/families/family.h"
#include "model/result/labels.h"
#include "model/terms/terms.h"

namespace walkman::cli {
namespace {

// Past this many, zeros are only counted, and the table is cut to the largest.
constexpr int kLongestTable = 200;

std::vector<const v1::Coefficient*> Shown(const v1::Result& result) {
  std::vector<const v1::Coefficient*> shown;
  for (const v1::Coefficient& coefficient : result.coefficients()) {
    if (result.coefficients_size() <= kLongestTable || coefficient.estimate() != 0)
      shown.push_back(&coefficient);
  }
  if (shown.size() > kLongestTable) {
    std::ranges::stable_sort(shown, std::greater(), [](const auto* c) {
      return c->infinite() ? HUGE_VAL : std::abs(c->estimate());
    });
    shown.resize(kLongestTable);
  }
  return shown;
}

// Each reference level's label, by the name of the coefficient that it stands above. None in a
// table that is cut short.
std::map<std::string, std::string> ReferenceLevels(const v1::Result& result) {
  std::map<std::string, std::string> references;
  if (result.coefficients_size() > kLongestTable ||
      model::CountTerms(result.recipe()) > kLongestTable)
    return references;
  for (const model::Effect& effect : model::EffectsOf(result.recipe())) {
    const model::Effect::Part& part = effect.parts[0];
    if (effect.parts.size() > 1 || part.numbers() || part.first_level == 0 || effect.count == 0)
      continue;
    references[effect.NameOf({1})] = model::LabelOf(effect, {0});
  }
  return references;
}

std::string EstimateText(const v1::Coefficient& c) {
  if (!c.infinite()) return c.aliased() ? "aliased" : Figure(c.estimate(), 6);
  return std::isnan(c.estimate()) ? "no limit" : c.estimate() > 0 ? "+infinite" : "-infinite";
}

std::string FitSummary(const v1::Result& result) {
  Cells parts;
  if (result.l1() > 0) parts.push_back("l1 " + Figure(result.l1(), 6));
  if (result.l2() > 0) parts.push_back("l2 " + Figure(result.l2(), 6));
  if (result.has_site_sd()) parts.push_back("SD between sites " + Figure(result.site_sd(), 5));
  if (result.has_site_sd() && result.has_dispersion())
    parts.push_back("within sites " + Figure(std::sqrt(result.dispersion()), 5));
  const bool partial = result.quality().has_events();
  if (result.has_log_likelihood() && (partial || result.has_site_sd())) {
    parts.push_back(absl::StrCat(partial                   ? "partial "
                                 : result.has_dispersion() ? "restricted "
                                                           : "",
                                 "log-likelihood ", Figure(result.log_likelihood(), 7)));
  } else if (result.quality().has_deviance()) {
    parts.push_back("deviance " + Figure(result.quality().deviance(), 7));
    if (result.has_residual_df())
      absl::StrAppend(&parts.back(), " on ", result.residual_df(), " degrees of freedom");
  }
  if (result.has_null_deviance() && !partial)
    parts.push_back("null deviance " + Figure(result.null_deviance(), 7));
  if (result.has_aic()) parts.push_back("AIC " + Figure(result.aic(), 7));
  if (result.quality().has_auc())
    parts.push_back(absl::StrFormat("AUC %.3f", result.quality().auc()));
  return absl::StrJoin(parts, ", ");
}

std::string SandwichText(const v1::Result& result) {
  if (!result.has_clusters()) return "Standard errors are robust (HC0).";
  const bool adjusted = std::ranges::count(result.arguments(), "--no-cluster-adjust") == 0;
  return absl::StrCat("Standard errors are robust (HC0), by ", result.clusters(), " clusters, ",
                      adjusted ? "with" : "without", " the factor G/(G − 1) on the variance.");
}

TextTable CoefficientTable(const v1::Result& result) {
  const bool inference =
      std::ranges::any_of(result.coefficients(), &v1::Coefficient::has_std_error);
  const std::string ratio = RatioName(result);
  const model::Family* family = model::FindFamily(result.model());
  const bool normal = result.has_site_sd() || (family != nullptr ? family->traits().known_dispersion
                                                                 : !result.has_dispersion());
  TextTable table{"", {{"Coefficient", "Estimate"}}};
  Cells& headings = table.rows[0];
  if (inference) headings.insert(headings.end(), {"Std. error", normal ? "z" : "t", "p-value"});
  if (!ratio.empty()) headings.push_back(ratio);
  if (inference) headings.emplace_back("95% CI");
  int shown = 0;
  for (const auto& [name, c] : EstimateLines(result)) {
    Cells& row =
        table.rows.emplace_back(Cells{name, c == nullptr ? "reference" : EstimateText(*c)});
    shown += c != nullptr ? 1 : 0;
    if (c == nullptr || c->aliased() || c->infinite() || (inference && !c->has_std_error()))
      continue;
    if (inference) {
      row.insert(row.end(), {Figure(c->std_error(), 4),
                             c->has_statistic() ? absl::StrFormat("%.2f", c->statistic()) : "",
                             c->has_p_value() ? PValue(c->p_value()) : ""});
    }
    if (!ratio.empty()) row.push_back(ShownValue(*c, c->estimate(), true));
    if (!inference) continue;
    row.push_back(absl::StrCat(ShownValue(*c, c->lower(), !ratio.empty()), " to ",
                               ShownValue(*c, c->upper(), !ratio.empty())));
  }
  Cells footer;
  if (shown < result.coefficients_size()) {
    footer.push_back(absl::StrCat(
        "Shown: the ", shown, " largest of ", result.coefficients_size(), " coefficients; ",
        std::ranges::count(result.coefficients(), 0.0, &v1::Coefficient::estimate),
        " are zero. --json and --out give all."));
  }
  if (result.has_errors()) footer.push_back(SandwichText(result));
  if (std::string summary = FitSummary(result); !summary.empty())
    footer.push_back(std::move(summary));
  table.footer = absl::StrJoin(footer, "\n");
  return table;
}

}  // namespace

std::vector<EstimateLine> EstimateLines(const v1::Result& result) {
  const std::map<std::string, std::string> references = ReferenceLevels(result);
  std::vector<EstimateLine> lines;
  for (const v1::Coefficient* c : Shown(result)) {
    if (const auto found = references.find(c->name()); found != references.end())
      lines.push_back({found->second, nullptr});
    lines.push_back({model::LabelOf(*c), c});
  }
  return lines;
}

std::string RatioName(const v1::Result& result) {
  if (std::ranges::none_of(result.coefficients(), &v1::Coefficient::has_ratio)) return "";
  // The model may be of a later release than this program.
  const model::Family* family = model::FindFamily(result.model());
  return family != nullptr && family->traits().ratio != nullptr ? family->traits().ratio : "Ratio";
}

std::string ShownValue(const v1::Coefficient& coefficient, double value, bool ratio) {
  if (!ratio) return Figure(value, 4);
  const double detail = coefficient.has_std_error() ? coefficient.std_error() : std::abs(value);
  const double digits = detail > 0 ? std::clamp(std::ceil(-std::log10(detail)) + 1, 4.0, 15.0) : 4;
  return Figure(std::exp(value), static_cast<int>(digits));
}

std::vector<TextTable> EstimateTables(const v1::Result& result) {
  if (result.coefficients().empty()) return {};
  std::vector<TextTable> tables = {CoefficientTable(result)};
  if (result.term_tests().empty()) return tables;
  TextTable& tests = tables.emplace_back(
      TextTable{"Wald tests of whole terms", {{"Term", "Chi-squared", "df", "p-value"}}});
  for (const v1::TermTest& test : result.term_tests()) {
    if (tests.rows.size() > kLongestTable) break;
    tests.rows.push_back({test.term(), Figure(test.statistic(), 5), absl::StrCat(test.df()),
                          PValue(test.p_value())});
  }
  return tables;
}

std::vector<TextTable> CurveTables(const v1::Result& result) {
  if (!result.has_cross_validation()) return {};
  const v1::CrossValidation& validation = result.cross_validation();
  TextTable table{absl::StrCat("Cross-validation over ", validation.folds(), " folds"),
                  {{"l1", "Held-out deviance", "Std. error", ""}}};
  for (const v1::CrossValidation::Point& point : validation.curve()) {
    Cells marks;
    if (point.l1() == validation.l1_min()) marks.emplace_back("minimum");
    if (point.l1() == validation.l1_1se()) marks.emplace_back("one standard error");
    table.rows.push_back({Figure(point.l1(), 6), Figure(point.error(), 6),
                          Figure(point.std_error(), 4), absl::StrJoin(marks, ", ")});
  }
  return {table};
}

std::vector<TextTable> CalibrationTables(const v1::Result& result) {
  if (result.calibration().empty()) return {};
  TextTable table{"Calibration, by predicted probability",
                  {{"Group", "Rows", "Predicted", "Observed"}}};
  for (const v1::RiskGroup& group : result.calibration()) {
    table.rows.push_back({absl::StrCat(table.rows.size()), Figure(group.rows(), 9),
                          absl::StrFormat("%.3f", group.predicted()),
                          absl::StrFormat("%.3f", group.observed())});
  }
  return {table};
}

}  // namespace walkman::cli
