#include "fit/sandwich_check.h"

#include <algorithm>
#include <set>

#include "fit/conditioning.h"
#include "model/families/family.h"
#include "model/terms/layout.h"

namespace walkman::fit {
namespace {

using solver::Index;
using solver::Matrix;
using solver::Vector;

// Below, a direction's *ratio* is its meat over its information. If the model is right, all
// directions have about the same one.

constexpr double kLeastLostShare = 1e-3;  // Of a coefficient's variance under the model.

// In a Cox model the other rows at risk lend a lone level some meat, so its ratio is only small.
// That says something only among many clusters.
constexpr double kSmallCoxRatio = 0.1;  // Of the usual one.
constexpr double kManyCoxClusters = 20;

// The ratio that is only rounding, or what the fit has left of the gradient.
double NegligibleRatio(const Matrix& meat, const Matrix& bread, const Sums& sums,
                       const Setting& setting) {
  const v1::Plan& plan = setting.plan;
  const bool known = model::FamilyOf(setting.job).traits().known_dispersion;
  const double modelled = (known ? 1 : 2 * sums.Of(Total::kLoss)) /
                          std::max(plan.weight(), static_cast<double>(plan.rows()));
  const double mean = meat.cwiseProduct(bread).sum() / static_cast<double>(meat.rows());
  const double usual = std::max(mean, 1e-5 * std::abs(modelled));
  const Vector gradient = sums.Of(Total::kGradient, meat.rows());
  return std::min(std::max(gradient.dot(bread * gradient), 1e-10 * usual), 1e-6 * usual);
}

// The entries of x with a share of their variance in any direction whose ratio is negligible. Those
// directions' part of the bread is negligible · (meat + negligible · information)⁻¹.
std::set<Index> LackingInAnyDirection(const Matrix& information, const Matrix& bread,
                                      const Matrix& meat, double negligible,
                                      const model::Layout& layout) {
  const Vector lost =
      layout.Covariance(solver::Inverted(meat / negligible + information)).diagonal();
  const Vector whole = layout.Covariance(bread).diagonal();
  std::set<Index> lacking;
  for (Index slot = 0; slot < lost.size(); ++slot) {
    if (lost[slot] > kLeastLostShare * whole[slot]) lacking.insert(slot);
  }
  return lacking;
}

// The same, but only along each term's own column and each reference level's. `spare` is the meat
// less the information times the ratio to stay above, unwhitened.
std::set<Index> LackingInOwnColumn(const Matrix& spare, const v1::Plan& plan) {
  const model::Layout layout(plan);
  std::set<Index> lacking;
  // Along a column that is the sum of these terms, less a constant.
  const auto check = [&](int first, int count, double constant) {
    std::vector<Index> slots;
    std::vector<double> moves;
    double shift = -constant;
    for (int term = first; term < first + count; ++term) {
      if (layout.Slot(term) < 0) continue;
      slots.push_back(layout.Slot(term));
      moves.push_back(layout.Scale(term));
      shift += layout.Centre(term);
    }
    const auto terms = std::ssize(slots);
    if (layout.intercept()) slots.push_back(0), moves.push_back(shift);
    const Eigen::Map<const Vector> move(moves.data(), std::ssize(moves));
    const Matrix own = spare(slots, slots);
    if (terms > 0 && move.dot(own * move) < 0)
      lacking.insert(slots.begin(), constant != 0 ? slots.end() : slots.begin() + terms);
  };
  for (int term = 0; term < layout.terms(); ++term) check(term, 1, 0);
  for (const model::Effect& effect : model::EffectsOf(plan.recipe())) {
    if (effect.parts.size() == 1 && !effect.parts[0].numbers() && effect.parts[0].first_level == 1)
      check(effect.first, effect.count, 1);
  }
  return lacking;
}

}  // namespace

std::vector<int> CoefficientsLackingVariance(const Matrix& information, const Matrix& bread,
                                             const Sums& sums, const Setting& setting) {
  const v1::Plan& plan = setting.plan;
  const model::Layout layout(plan);
  const Matrix meat = setting.method.GramIn(sums, Total::kMeat).full;
  const double negligible = NegligibleRatio(meat, bread, sums, setting);
  const double clusters = setting.job.cluster().empty() ? HUGE_VAL : sums.Of(Total::kClusters);
  const bool cox = model::FamilyOf(setting.job).has_events();
  // Weights move a ratio too, so a small one would prove nothing.
  const double least = cox && setting.job.weights().empty() && clusters >= kManyCoxClusters
                           ? kSmallCoxRatio / plan.weight()
                           : negligible / kLeastLostShare;
  const Matrix spare = meat - least * information;
  std::set<Index> slots =
      LackingInOwnColumn(plan.whitening().empty() ? spare : Unwhitened(spare, plan), plan);
  // With fewer clusters, the meat lacks some directions whatever the columns are.
  if (clusters > layout.size())
    slots.merge(LackingInAnyDirection(information, bread, meat, negligible, layout));
  std::vector<int> places;
  for (int k = 0, term = layout.intercept() ? -1 : 0; term < layout.terms(); ++k, ++term) {
    const bool finite = !std::ranges::binary_search(plan.unbounded(), term + 1);
    if (finite && slots.contains(term < 0 ? 0 : layout.Slot(term))) places.push_back(k);
  }
  return places;
}

}  // namespace walkman::fit
