#include "model/result/meta_analysis.h"

#include <Eigen/Core>
#include <algorithm>
#include <boost/math/tools/toms748_solve.hpp>
#include <cmath>

#include "model/result/inference.h"

namespace walkman::model {
namespace {

// The estimates about the most precise one, in units of its standard error, so that neither their
// scale nor a common offset costs digits.
struct StandardEstimates {
  explicit StandardEstimates(const std::vector<SiteEstimate>& sites)
      : unit(std::ranges::min(sites, {}, &SiteEstimate::std_error)),
        values(sites.size()),
        variances(sites.size()) {
    for (Eigen::Index k = 0; k < values.size(); ++k) {
      values[k] = (sites[k].estimate - unit.estimate) / unit.std_error;
      variances[k] = std::pow(sites[k].std_error / unit.std_error, 2);
    }
  }

  SiteEstimate unit;
  Eigen::ArrayXd values;
  Eigen::ArrayXd variances;  // The least is 1.
};

// The weighted mean at one variance between sites, τ².
struct RandomEffectsFit {
  RandomEffectsFit(const StandardEstimates& sites, double tau_squared)
      : weights((sites.variances + tau_squared).inverse()) {
    // Summed pair by pair, since Σw − Σw² / Σw cancels where one weight is nearly all.
    for (const double weight : weights) {
      trace += 2 * weight * total;
      total += weight;
    }
    trace /= total;
    mean = (weights * sites.values).sum() / total;
    residuals = sites.values - mean;
  }

  double Q() const { return (weights * residuals.square()).sum(); }

  // Twice the restricted log-likelihood, less a constant, and its derivative in τ².
  double Likelihood() const { return weights.log().sum() - std::log(total) - Q(); }
  double Score() const { return (weights * residuals).square().sum() - trace; }

  Eigen::ArrayXd weights;
  Eigen::ArrayXd residuals;
  double total = 0;
  double trace = 0;  // Σw − Σw² / Σw
  double mean = 0;
};

// The likelihood can have several modes, so each is found from the score's signs on a fine grid,
// and they are compared with each other and with 0.
double RestrictedTauSquared(const StandardEstimates& sites) {
  constexpr double kGridRatio = 1.05;  // No weight changes by more from one point to the next.
  constexpr int kRootBits = 48;
  const auto score = [&](double at) { return RandomEffectsFit(sites, at).Score(); };
  // Past this the score is negative: the trace is at least df / 2τ², and the rest at most the sum
  // of squares over τ⁴.
  const double squares = (sites.values - sites.values.mean()).square().sum();
  const double last = std::max(sites.variances.maxCoeff(),
                               2 * squares / static_cast<double>(sites.values.size() - 1));
  if (!std::isfinite(squares + 2 * last)) return std::nan("");
  double best = 0;
  double most = RandomEffectsFit(sites, 0).Likelihood();
  double low = 0;
  double at_low = score(0);
  while (low <= last) {
    const double high = (1 + low) * kGridRatio - 1;
    const double at_high = score(high);
    if (at_low > 0 && at_high <= 0) {
      std::uintmax_t rounds = 100;
      const auto [from, to] = boost::math::tools::toms748_solve(
          score, low, high, at_low, at_high, boost::math::tools::eps_tolerance<double>(kRootBits),
          rounds);
      const double mode = (from + to) / 2;
      const double likelihood = RandomEffectsFit(sites, mode).Likelihood();
      if (likelihood > most) most = likelihood, best = mode;
    }
    low = high;
    at_low = at_high;
  }
  return best;
}

}  // namespace

std::optional<v1::Heterogeneity> HeterogeneityOf(const std::vector<SiteEstimate>& sites) {
  if (sites.size() < 2) return std::nullopt;
  const StandardEstimates standard(sites);
  const RandomEffectsFit common(standard, 0);
  const double q = common.Q();
  if (!std::isfinite(q)) return std::nullopt;
  const auto df = static_cast<double>(sites.size() - 1);
  v1::Heterogeneity heterogeneity;
  heterogeneity.set_q(q);
  heterogeneity.set_p_value(ChiSquaredTail(q, df));
  heterogeneity.set_sites(sites.size());
  if (q <= df) return heterogeneity;
  heterogeneity.set_i_squared((q - df) / q);
  heterogeneity.set_tau_squared((q - df) / common.trace * std::pow(standard.unit.std_error, 2));
  return heterogeneity;
}

std::optional<v1::MetaAnalysis> MetaAnalysisOf(const std::vector<SiteEstimate>& sites) {
  constexpr double kNormalReach = 1.959963984540054;  // Of a 95% interval.
  if (sites.size() < 2) return std::nullopt;
  const StandardEstimates standard(sites);
  const double tau_squared = RestrictedTauSquared(standard);
  const RandomEffectsFit fit(standard, tau_squared);
  const double unit = standard.unit.std_error;
  v1::MetaAnalysis meta;
  meta.set_estimate(standard.unit.estimate + unit * fit.mean);
  meta.set_std_error(unit / std::sqrt(fit.total));
  meta.set_lower(meta.estimate() - kNormalReach * meta.std_error());
  meta.set_upper(meta.estimate() + kNormalReach * meta.std_error());
  meta.set_tau_squared(tau_squared * unit * unit);
  if (!std::isfinite(meta.lower() + meta.tau_squared())) return std::nullopt;
  return meta;
}

}  // namespace walkman::model
