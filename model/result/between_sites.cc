#include "model/result/between_sites.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/str_format.h"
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

// Whether a column's levels are the sites under another name: there is one for each, and no site's
// own rows compare any two.
bool StandsForSites(const Effect& effect, const v1::Result& result) {
  const Effect::Part& part = effect.parts[0];
  if (effect.parts.size() > 1 || part.numbers()) return false;
  if (part.feature->column() == formula::kSite) return true;
  const auto has_rows = [](const v1::SiteResult& site) { return site.rows() > 0; };
  if (part.feature->levels_size() != std::ranges::count_if(result.sites(), has_rows)) return false;
  const int first = effect.first + (result.recipe().intercept() ? 1 : 0);
  return std::ranges::all_of(result.sites(), [&](const v1::SiteResult& site) {
    if (site.coefficients_size() < first + effect.count) return true;
    const auto own = site.coefficients().begin() + first;
    const auto known = effect.count - std::count_if(own, own + effect.count,
                                                    std::mem_fn(&v1::Coefficient::aliased));
    return known + part.first_level <= 1;
  });
}

}  // namespace

void CompareSites(v1::Result& result) {
  const bool adjusted = AdjustsForSite(result);
  result.set_adjusts_for_site(adjusted);
  std::vector<std::string> disagreements;
  for (int k = 0; k < result.coefficients_size(); ++k) {
    v1::Coefficient& whole = *result.mutable_coefficients(k);
    const std::vector<SiteEstimate> sites = SiteEstimatesOf(result, k);
    const std::optional<v1::Heterogeneity> heterogeneity = HeterogeneityOf(sites);
    if (!heterogeneity) continue;
    *whole.mutable_heterogeneity() = *heterogeneity;
    const std::optional<v1::MetaAnalysis> meta = MetaAnalysisOf(sites);
    if (!meta) continue;
    *whole.mutable_meta() = *meta;
    // An intercept beside other terms only follows them.
    const bool follows = k == 0 && result.recipe().intercept() && result.coefficients_size() > 1;
    if (!follows && DisagreesWithSites(whole, sites))
      disagreements.push_back(DisagreementOf(whole, result));
  }
  if (disagreements.empty()) return;
  result.add_notes(absl::StrCat(
      adjusted ? "the fit of all rows" : "the crude fit, which ignores the site,",
      " disagrees with the meta-analysis of the sites' own estimates on ", ListNames(disagreements),
      adjusted ? "; it takes the effect to be the same at every site, and weighs them differently"
               : "; differences between sites may confound it, so consider adding .site to the "
                 "model"));
}

bool AdjustsForSite(const v1::Result& result) {
  const v1::Recipe& recipe = result.recipe();
  const Family* family = FindFamily(result.model());
  // No risk set spans two sites.
  if (recipe.random_intercept() || (family != nullptr && family->has_events())) return true;
  if (CountTerms(recipe) > kMaxDenseTerms) return false;
  return std::ranges::any_of(EffectsOf(recipe),
                             [&](const Effect& effect) { return StandsForSites(effect, result); });
}

}  // namespace walkman::model
