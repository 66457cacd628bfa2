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

// With this many rows, a level that is fitted exactly has one outcome, and not by chance.
constexpr double kManyExactRows = 10;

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

// The entries of x whose sandwich variance, taken as a whole, has a negligible ratio.
std::set<Index> LackingWholly(const Matrix& bread, const Matrix& meat, double negligible,
                              const model::Layout& layout) {
  const Vector own = layout.Covariance(bread * meat * bread).diagonal();
  const Vector whole = layout.Covariance(bread).diagonal();
  std::set<Index> lacking;
  for (Index slot = 0; slot < own.size(); ++slot) {
    if (own[slot] <= negligible / kLeastLostShare * whole[slot]) lacking.insert(slot);
  }
  return lacking;
}

// Those with a share of their variance in any direction whose ratio is negligible. `lost_bread` is
// those directions' part of the bread.
std::set<Index> LackingInAnyDirection(const Matrix& lost_bread, const Matrix& bread,
                                      const model::Layout& layout) {
  const Vector lost = layout.Covariance(lost_bread).diagonal();
  const Vector whole = layout.Covariance(bread).diagonal();
  std::set<Index> lacking;
  for (Index slot = 0; slot < lost.size(); ++slot) {
    if (lost[slot] > kLeastLostShare * whole[slot]) lacking.insert(slot);
  }
  return lacking;
}

// At least how many rows are fitted exactly, beyond the one that each such direction must fit. It
// projects the intercept's column of ones on them, so every row must have the same information.
double SpareExactRows(const Matrix& lost_bread, const Matrix& information, double rows) {
  const Vector ones = lost_bread * information.col(0);
  return rows * ones.dot(information * ones) / information(0, 0) -
         lost_bread.cwiseProduct(information).sum();
}

// A term's own column, or a reference level's, whose ratio is too small.
struct LackingColumn {
  std::vector<Index> slots;  // The entries of x that rest on it.
  bool level;                // Not numbers.
  double share;              // A level's, of the rows; 0 if that is not known.
};

// `spare` is the meat less the information times the ratio to stay above. `squares` is the rows'
// mean Gram matrix, or empty. Both are unwhitened.
std::vector<LackingColumn> LackingColumns(const Matrix& spare, const Matrix& squares,
                                          const v1::Plan& plan) {
  const model::Layout layout(plan);
  std::vector<LackingColumn> lacking;
  // Along a column that is the sum of these terms, less a constant.
  const auto check = [&](int first, int count, double constant, bool level) {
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
    const auto along = [&](const Matrix& all) {
      return move.dot(Matrix(all(slots, slots)) * move);
    };
    if (terms == 0 || !(along(spare) < 0)) return;
    const double mean = plan.centres().empty() ? 0 : std::abs(shift);
    const double share = squares.size() > 0 ? along(squares) : mean;
    if (constant == 0) slots.resize(terms);
    lacking.push_back({std::move(slots), level, share});
  };
  std::vector<bool> levels(layout.terms(), false);
  for (const model::Effect& effect : model::EffectsOf(plan.recipe())) {
    if (std::ranges::any_of(effect.parts, &model::Effect::Part::numbers)) continue;
    std::fill_n(levels.begin() + effect.first, effect.count, true);
    if (effect.parts.size() == 1 && effect.parts[0].first_level == 1)
      check(effect.first, effect.count, 1, true);
  }
  for (int term = 0; term < layout.terms(); ++term) check(term, 1, 0, levels[term]);
  return lacking;
}

std::vector<int> PlacesOfSlots(const std::set<Index>& slots, const v1::Plan& plan) {
  const model::Layout layout(plan);
  std::vector<int> places;
  for (int k = 0, term = layout.intercept() ? -1 : 0; term < layout.terms(); ++k, ++term) {
    const bool finite = !std::ranges::binary_search(plan.unbounded(), term + 1);
    if (finite && slots.contains(term < 0 ? 0 : layout.Slot(term))) places.push_back(k);
  }
  return places;
}

}  // namespace

bool CountsRowsOfLevels(const Setting& setting) {
  // The trials of cbind() are weights too.
  return setting.job.cluster().empty() && setting.job.weights().empty() &&
         std::abs(setting.plan.weight() - static_cast<double>(setting.plan.rows())) < 0.5;
}

std::vector<int> CoefficientsWithNoVariance(const Matrix& bread, const Sums& sums,
                                            const Setting& setting) {
  const Matrix meat = setting.method.GramIn(sums, Total::kMeat).full;
  const double negligible = NegligibleRatio(meat, bread, sums, setting);
  return PlacesOfSlots(LackingWholly(bread, meat, negligible, model::Layout(setting.plan)),
                       setting.plan);
}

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
  const auto unwhitened = [&](const Matrix& gram) {
    return plan.whitening().empty() ? gram : Unwhitened(gram, plan);
  };
  const bool even = setting.quadratic || sums.Has(Total::kInformation);  // Over the rows.
  const std::vector<LackingColumn> columns = LackingColumns(
      unwhitened(meat - least * information), even ? unwhitened(information) : Matrix(), plan);
  const Matrix lost_bread = solver::Inverted(meat / negligible + information);

  const auto rows = static_cast<double>(plan.rows());
  const auto is_large_level = [&](const LackingColumn& column) {
    return column.level && std::round(column.share * rows) >= kManyExactRows;
  };
  const bool many_exact_rows =
      !cox && CountsRowsOfLevels(setting) &&
      (std::ranges::any_of(columns, is_large_level) ||
       (even && layout.intercept() &&
        std::round(SpareExactRows(lost_bread, information, rows)) + 1 >= kManyExactRows));
  std::set<Index> slots;
  if (many_exact_rows) {
    // Any direction but a small level's may be those rows', and so lack nothing.
    slots = LackingWholly(bread, meat, negligible, layout);
  } else if (clusters > layout.size()) {
    // With fewer clusters, the meat lacks some directions whatever the columns are.
    slots = LackingInAnyDirection(lost_bread, bread, layout);
  }
  for (const LackingColumn& column : columns) {
    if (!many_exact_rows || (column.level && !is_large_level(column)))
      slots.insert(column.slots.begin(), column.slots.end());
  }
  return PlacesOfSlots(slots, plan);
}

}  // namespace walkman::fit
