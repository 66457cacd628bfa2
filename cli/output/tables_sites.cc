#include <algorithm>
#include <cmath>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "base/text.h"
#include "cli/output/tables.h"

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

std::vector<TextTable> OwnFitTables(const v1::Result& result) {
  const auto has_own = [](const v1::SiteResult& site) {
    return site.has_unfitted() || !site.coefficients().empty();
  };
  if (std::ranges::none_of(result.sites(), has_own)) return {};
  const int shown = std::min(result.coefficients_size(), kMostOwnColumns);
  TextTable own{"Each site's own estimates (standard errors)", {{"Site"}}};
  TextTable spread{"How much the sites disagree",
                   {{"Coefficient", "Sites", "Q", "p-value", "I²", "τ²"}}};
  Cells pooled = {"(pooled)"};
  for (int k = 0; k < shown; ++k) {
    const v1::Coefficient& c = result.coefficients(k);
    own.rows[0].push_back(c.name());
    pooled.push_back(WithError(c));
    if (!c.has_heterogeneity()) continue;
    const v1::Heterogeneity& h = c.heterogeneity();
    spread.rows.push_back({c.name(), absl::StrCat(h.sites()), Figure(h.q(), 4), PValue(h.p_value()),
                           absl::StrFormat("%.0f%%", 100 * h.i_squared()),
                           Figure(h.tau_squared(), 4)});
  }
  for (const v1::SiteResult* site : SitesInOrder(result)) {
    Cells& row = own.rows.emplace_back(Cells{site->name()});
    for (int k = 0; k < shown; ++k) {
      row.push_back(k < site->coefficients_size() ? WithError(site->coefficients(k))
                    : k % kOwnColumnsInStrip == 0 ? site->unfitted()
                                                  : "");
    }
  }
  own.rows.push_back(std::move(pooled));
  if (std::ranges::any_of(own.rows, [](const Cells& row) {
        return std::count(row.begin() + 1, row.end(), "-") > 0;
      })) {
    own.footer = "A dash marks a coefficient that those rows cannot tell from others. ";
  }
  if (shown < result.coefficients_size())
    absl::StrAppend(&own.footer, "Shown: the first ", shown, " coefficients; --json gives all.");
  std::vector<TextTable> tables = InStrips(own, kOwnColumnsInStrip);
  if (spread.rows.size() > 1) tables.push_back(std::move(spread));
  return tables;
}

}  // namespace walkman::cli
