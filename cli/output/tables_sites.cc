#include <algorithm>
#include <cmath>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "base/text.h"
#include "cli/output/tables.h"
#include "model/result/between_sites.h"
#include "model/result/labels.h"

namespace walkman::cli {
namespace {

constexpr int kMostOwnColumns = 40;
constexpr size_t kOwnColumnsInStrip = 4;

std::string MeasureText(double figure) {
  const std::string text =
      std::abs(figure) < 1e5 ? absl::StrFormat("%.4f", figure) : Figure(figure, 5);
  return text == "-0.0000" ? "0.0000" : text;
}

std::string WithError(const v1::Coefficient& c) {
  if (c.aliased() || c.infinite()) return "-";
  return absl::StrCat(Figure(c.estimate(), 4),
                      c.has_std_error() ? " (" + Figure(c.std_error(), 3) + ")" : "");
}

// These three are of the first `shown` coefficients.
TextTable OwnEstimatesTable(const v1::Result& result, int shown) {
  TextTable table{"Each site's own estimates (standard errors)", {{"Site"}}};
  Cells summary = {kMetaLabel};
  Cells whole = {WholeFitLabel(result)};
  for (int k = 0; k < shown; ++k) {
    const v1::Coefficient& c = result.coefficients(k);
    table.rows[0].push_back(model::LabelOf(c));
    summary.push_back(c.has_meta() ? WithError(MetaAsCoefficient(c.meta())) : "");
    whole.push_back(WithError(c));
  }
  bool lacks_errors = false;
  for (const v1::SiteResult* site : SitesInOrder(result)) {
    Cells& row = table.rows.emplace_back(Cells{site->name()});
    for (int k = 0; k < shown; ++k) {
      if (k >= site->coefficients_size()) {
        row.push_back(k % kOwnColumnsInStrip == 0 ? site->unfitted() : "");
        continue;
      }
      const v1::Coefficient& own = site->coefficients(k);
      row.push_back(WithError(own));
      lacks_errors = lacks_errors || !(own.aliased() || own.has_std_error());
    }
  }
  if (std::ranges::any_of(result.coefficients(), &v1::Coefficient::has_meta))
    table.rows.push_back(std::move(summary));
  table.rows.push_back(std::move(whole));
  Cells footer;
  if (std::ranges::any_of(table.rows, [](const Cells& row) {
        return std::count(row.begin() + 1, row.end(), "-") > 0;
      })) {
    footer.emplace_back("A dash marks a coefficient that those rows cannot tell from others.");
  }
  if (lacks_errors && result.has_errors())
    footer.emplace_back(
        "An estimate stands alone where too few rows or clusters give it a robust error.");
  if (shown < result.coefficients_size())
    footer.push_back(absl::StrCat("Shown: the first ", shown, " coefficients; --json gives all."));
  table.footer = absl::StrJoin(footer, "\n");
  return table;
}

TextTable MetaTable(const v1::Result& result, int shown) {
  const std::string ratio = RatioName(result);
  TextTable table{"Meta-analysis of the sites' estimates (random effects, REML)",
                  {{"Coefficient", "Sites", ratio.empty() ? "Estimate" : ratio, "95% CI", "τ²"}}};
  for (int k = 0; k < shown; ++k) {
    const v1::Coefficient& c = result.coefficients(k);
    if (!c.has_meta()) continue;
    const v1::Coefficient summary = MetaAsCoefficient(c.meta());
    const auto text = [&](double value) { return ShownValue(summary, value, !ratio.empty()); };
    table.rows.push_back({model::LabelOf(c), absl::StrCat(c.heterogeneity().sites()),
                          text(summary.estimate()),
                          absl::StrCat(text(summary.lower()), " to ", text(summary.upper())),
                          Figure(c.meta().tau_squared(), 4)});
    if (std::cmp_less(c.heterogeneity().sites(), result.sites_size()))
      table.footer = "It leaves out each site that has no estimate with a standard error.";
  }
  return table;
}

TextTable HeterogeneityTable(const v1::Result& result, int shown) {
  TextTable table{"How much the sites disagree (DerSimonian and Laird)",
                  {{"Coefficient", "Sites", "Q", "p-value", "I²", "τ²"}}};
  for (int k = 0; k < shown; ++k) {
    const v1::Coefficient& c = result.coefficients(k);
    if (!c.has_heterogeneity()) continue;
    const v1::Heterogeneity& h = c.heterogeneity();
    table.rows.push_back({model::LabelOf(c), absl::StrCat(h.sites()), Figure(h.q(), 4),
                          PValue(h.p_value()), absl::StrFormat("%.0f%%", 100 * h.i_squared()),
                          Figure(h.tau_squared(), 4)});
  }
  return table;
}

}  // namespace

std::vector<const v1::SiteResult*> SitesInOrder(const v1::Result& result) {
  std::vector<const v1::SiteResult*> sites(result.sites().pointer_begin(),
                                           result.sites().pointer_end());
  std::ranges::sort(sites, NaturalLess, &v1::SiteResult::name);
  return sites;
}

std::vector<TextTable> SiteTables(const v1::Result& result) {
  if (result.sites().empty() && !(result.private_() && result.rows() > 0)) return {};
  using Quality = v1::Quality;
  const std::tuple<const char*, bool (Quality::*)() const, double (Quality::*)() const> measures[] =
      {{"R²", &Quality::has_r_squared, &Quality::r_squared},
       {"Log-loss", &Quality::has_log_loss, &Quality::log_loss},
       {"Accuracy", &Quality::has_accuracy, &Quality::accuracy},
       {"Mean deviance", &Quality::has_mean_deviance, &Quality::mean_deviance},
       {"Mean residual", &Quality::has_mean_residual, &Quality::mean_residual}};
  v1::SiteResult all;
  all.set_name("(all)");
  all.set_rows(result.rows());
  all.set_rows_dropped(result.rows_dropped());
  all.set_rows_excluded(result.rows_excluded());
  *all.mutable_quality() = result.quality();
  std::vector<const v1::SiteResult*> sites = SitesInOrder(result);
  sites.push_back(&all);
  TextTable table{"", std::vector<Cells>(1 + sites.size())};
  const auto add = [&](bool wanted, const char* heading, const auto& cell) {
    if (!wanted) return;
    table.rows[0].emplace_back(heading);
    for (size_t k = 0; k < sites.size(); ++k) table.rows[k + 1].push_back(cell(*sites[k]));
  };
  using Site = const v1::SiteResult&;
  add(true, "Site", [](Site site) { return site.name(); });
  add(true, "Rows", [](Site site) { return absl::StrCat(site.rows()); });
  add(true, "Left out", [](Site site) { return absl::StrCat(site.rows_dropped()); });
  add(all.rows_excluded() > 0, "Excluded",
      [](Site site) { return absl::StrCat(site.rows_excluded()); });
  add(all.quality().has_events(), "Events",
      [](Site site) { return Figure(site.quality().events(), 12); });
  add(result.has_site_sd(), "Intercept",
      [](Site site) { return site.has_intercept() ? MeasureText(site.intercept()) : ""; });
  for (const auto& [title, has, value] : measures) {
    add((all.quality().*has)(), title, [has = has, value = value](Site site) {
      return (site.quality().*has)() ? MeasureText((site.quality().*value)()) : "";
    });
  }
  return {table};
}

const char* WholeFitLabel(const v1::Result& result) {
  const std::optional<bool> adjusted = model::AdjustsForSite(result);
  if (!adjusted) return "(all rows)";
  return *adjusted ? "(all rows, adjusted for site)" : "(crude fit, ignoring site)";
}

v1::Coefficient MetaAsCoefficient(const v1::MetaAnalysis& meta) {
  v1::Coefficient summary;
  summary.set_estimate(meta.estimate());
  summary.set_std_error(meta.std_error());
  summary.set_lower(meta.lower());
  summary.set_upper(meta.upper());
  return summary;
}

std::vector<TextTable> OwnFitTables(const v1::Result& result) {
  const auto has_own = [](const v1::SiteResult& site) {
    return site.has_unfitted() || !site.coefficients().empty();
  };
  if (std::ranges::none_of(result.sites(), has_own)) return {};
  const int shown = std::min(result.coefficients_size(), kMostOwnColumns);
  std::vector<TextTable> tables = InStrips(OwnEstimatesTable(result, shown), kOwnColumnsInStrip);
  for (const TextTable& table : {MetaTable(result, shown), HeterogeneityTable(result, shown)}) {
    if (table.rows.size() > 1) tables.push_back(table);
  }
  return tables;
}

}  // namespace walkman::cli
