#include "model/result/between_sites.h"

#include <algorithm>
#include <cmath>
#include <map>

#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "base/text.h"
#include "formula/expression.h"
#include "model/families/family.h"
#include "model/limits.h"
#include "model/result/labels.h"
#include "model/result/meta_analysis.h"

namespace walkman::model {
namespace {

std::vector<SiteEstimate> SiteEstimatesOf(const v1::Result& result, int coefficient) {
  std::vector<SiteEstimate> estimates;
  for (const v1::SiteResult& site : result.sites()) {
    if (site.coefficients().empty()) continue;
    const v1::Coefficient& own = site.coefficients(coefficient);
    if (own.std_error() > 0) estimates.push_back({own.estimate(), own.std_error()});
  }
  return estimates;
}

// The gap must be more than chance and large enough to matter. Sites that differ much leave the
// meta-analysis a wide interval, so an estimate that is clear of every site's also counts.
bool DisagreesWithSites(const v1::Coefficient& whole, const std::vector<SiteEstimate>& sites) {
  constexpr double kErrors = 2;
  constexpr double kMaterialPart = 0.1;  // The usual change in an estimate that marks confounding.
  if (!whole.has_std_error()) return false;
  const v1::MetaAnalysis& meta = whole.meta();
  const double gap = std::abs(whole.estimate() - meta.estimate());
  const double margin = kErrors * whole.std_error();
  const auto [least, most] = std::ranges::minmax(sites, {}, &SiteEstimate::estimate);
  const bool clear_of_all =
      whole.estimate() + margin < least.estimate || whole.estimate() - margin > most.estimate;
  return gap > std::max(margin, kMaterialPart * std::abs(meta.estimate())) &&
         (gap > kErrors * meta.std_error() || clear_of_all);
}

std::string DisagreementOf(const v1::Coefficient& whole, const v1::Result& result) {
  const Family* family = FindFamily(result.model());
  const bool ratio = whole.has_ratio() && family != nullptr;
  const auto shown = [&](double value) { return ratio ? std::exp(value) : value; };
  // A ratio near 1 needs more digits to differ from another.
  const double gap = std::abs(whole.estimate() - whole.meta().estimate());
  const int digits = ratio ? static_cast<int>(std::clamp(3 - std::log10(gap), 3.0, 15.0)) : 3;
  return absl::StrFormat("%s (%s%.*g against %.*g)", LabelOf(whole), ratio ? "a ratio of " : "",
                         digits, shown(whole.estimate()), digits, shown(whole.meta().estimate()));
}

bool SiteHasRows(const v1::SiteResult& site) { return site.rows() > 0; }

bool IsSiteItself(const std::string& column) {
  return column == formula::kSite || column == absl::StrCat("factor(", formula::kSite, ")");
}

// `coefficients` are those that have a meta-analysis.
void NoteSitesLeftOut(const std::vector<int>& coefficients, v1::Result& result) {
  if (coefficients.empty()) return;
  std::map<std::string, std::vector<std::string>> by_reason;
  for (const v1::SiteResult& site : result.sites()) {
    if (!SiteHasRows(site)) continue;
    if (site.coefficients().empty()) {
      by_reason[site.has_unfitted() ? site.unfitted() : "no fit"].push_back(site.name());
      continue;
    }
    std::vector<std::string> lacking;
    for (const int k : coefficients) {
      if (!(site.coefficients(k).std_error() > 0))
        lacking.push_back(LabelOf(result.coefficients(k)));
    }
    if (lacking.empty()) continue;
    by_reason["only for " + ListNames(lacking) + ", for want of an estimate or its error"]
        .push_back(site.name());
  }
  if (by_reason.empty()) return;
  std::vector<std::string> groups;
  groups.reserve(by_reason.size());
  for (const auto& [reason, names] : by_reason) {
    groups.push_back(
        absl::StrCat(names.size() > 1 ? "sites " : "site ", ListNames(names), " (", reason, ")"));
  }
  result.add_notes(absl::StrCat(
      "the meta-analysis leaves out ", absl::StrJoin(groups, " and "),
      by_reason.contains("separated")
          ? "; leaving out separated sites biases it, since their estimates are the most extreme"
          : ""));
}

// Whether a column's levels could be the sites under another name: there is one for each, and no
// site's own rows compare any two. That is no proof, since a site that has several levels but not
// the reference estimates none of them.
bool MayStandForSites(const Effect& effect, const v1::Result& result) {
  const Effect::Part& part = effect.parts[0];
  if (effect.parts.size() > 1 || part.numbers()) return false;
  if (part.feature->levels_size() != std::ranges::count_if(result.sites(), SiteHasRows))
    return false;
  const int first = effect.first + (result.recipe().intercept() ? 1 : 0);
  return std::ranges::all_of(result.sites(), [&](const v1::SiteResult& site) {
    if (site.coefficients_size() < first + effect.count) return true;
    const auto own = site.coefficients().begin() + first;
    const auto known = effect.count - std::count_if(own, own + effect.count,
                                                    std::mem_fn(&v1::Coefficient::aliased));
    return known + part.first_level <= 1;
  });
}

// Under a canonical link, each site's residuals sum to zero just when an intercept for each site
// would change nothing. Nothing if the residuals cannot tell.
std::optional<bool> ResidualsCancelAtEachSite(const Family& family, const v1::Result& result) {
  constexpr double kRoundingPart = 1e-6;  // Of the residuals' spread.
  constexpr double kClearPart = 1e-4;
  const bool canonical = !family.traits().unit_information;
  const double spread = std::sqrt(result.quality().mean_deviance());
  const auto estimated = result.coefficients_size() -
                         std::ranges::count_if(result.coefficients(), &v1::Coefficient::aliased);
  if (!canonical || !(spread > 0) || std::cmp_less_equal(result.rows(), estimated)) return {};
  double largest = 0;
  for (const v1::SiteResult& site : result.sites())
    largest = std::max(largest, std::abs(site.quality().mean_residual()) / spread);
  if (largest < kRoundingPart) return true;
  if (largest > std::max(kClearPart, 100 * result.optimality())) return false;
  return {};
}

}  // namespace

void CompareSites(v1::Result& result) {
  const std::optional<bool> adjusted = AdjustsForSite(result);
  if (adjusted) result.set_adjusts_for_site(*adjusted);
  const auto sites_with_rows = std::ranges::count_if(result.sites(), SiteHasRows);
  std::vector<int> analysed;
  std::vector<std::string> over_all_sites;  // The disagreements.
  std::vector<std::string> over_some_sites;
  for (int k = 0; k < result.coefficients_size(); ++k) {
    v1::Coefficient& whole = *result.mutable_coefficients(k);
    const std::vector<SiteEstimate> sites = SiteEstimatesOf(result, k);
    const std::optional<v1::Heterogeneity> heterogeneity = HeterogeneityOf(sites);
    if (!heterogeneity) continue;
    *whole.mutable_heterogeneity() = *heterogeneity;
    const std::optional<v1::MetaAnalysis> meta = MetaAnalysisOf(sites);
    if (!meta) continue;
    *whole.mutable_meta() = *meta;
    analysed.push_back(k);
    // An intercept beside other terms only follows them.
    const bool follows = k == 0 && result.recipe().intercept() && result.coefficients_size() > 1;
    if (follows || !DisagreesWithSites(whole, sites)) continue;
    (std::ssize(sites) < sites_with_rows ? over_some_sites : over_all_sites)
        .push_back(DisagreementOf(whole, result));
  }
  NoteSitesLeftOut(analysed, result);
  const bool crude = adjusted == false;
  const auto note = [&](const std::vector<std::string>& disagreements, const char* cause) {
    if (disagreements.empty()) return;
    result.add_notes(
        absl::StrCat(crude ? "the crude fit, which ignores the site," : "the fit of all rows",
                     " disagrees with the meta-analysis of the sites' own estimates on ",
                     ListNames(disagreements), cause));
  };
  note(over_some_sites, "; the two do not rest on the same sites");
  note(over_all_sites,
       crude ? "; differences between sites may confound it, so consider adding .site to the model"
       : adjusted
           ? "; it takes the effect to be the same at every site, and weighs them differently"
           : "");
}

std::optional<bool> AdjustsForSite(const v1::Result& result) {
  const v1::Recipe& recipe = result.recipe();
  const Family* family = FindFamily(result.model());
  // No risk set spans two sites.
  if (recipe.random_intercept() || (family != nullptr && family->has_events())) return true;
  if (CountTerms(recipe) > kMaxDenseTerms) return false;
  bool possible = false;
  for (const Effect& effect : EffectsOf(recipe)) {
    const Effect::Part& part = effect.parts[0];
    if (effect.parts.size() == 1 && !part.numbers() && IsSiteItself(part.feature->column()))
      return true;
    possible = possible || MayStandForSites(effect, result);
  }
  if (!possible) return false;
  const std::optional<bool> cancel =
      family != nullptr ? ResidualsCancelAtEachSite(*family, result) : std::nullopt;
  // Residuals also cancel in a balanced table, which only the sites' own fits rule out.
  const auto unfitted = [](const v1::SiteResult& site) {
    return SiteHasRows(site) && site.coefficients().empty();
  };
  return cancel == true && std::ranges::any_of(result.sites(), unfitted) ? std::nullopt : cancel;
}

}  // namespace walkman::model
