#include "model/rows/rays.h"

#include <algorithm>
#include <numeric>

#include "model/rows/survival.h"
#include "model/vectors.h"

namespace walkman::model {
namespace {

constexpr double kRayTie = 1e-11;  // Of the sum of the sizes of a row's terms.

struct Moves {
  bool Moved(int64_t k) const { return std::abs(moves[k]) > kRayTie * sizes[k]; }

  // Numbers the rows by their stratum and then their move, equal where both are.
  std::vector<int> Ranks(const std::vector<int>& strata) const {
    std::vector<int> order(strata.size());
    std::iota(order.begin(), order.end(), 0);
    std::ranges::sort(order, {}, [&](int k) { return std::pair(strata[k], moves[k]); });
    std::vector<int> ranks(strata.size(), 0);
    for (size_t k = 1; k < order.size(); ++k) {
      const int row = order[k];
      const int last = order[k - 1];
      const bool tied = strata[row] == strata[last] &&
                        moves[row] - moves[last] <= kRayTie * (sizes[row] + sizes[last]);
      ranks[row] = ranks[last] + (tied ? 0 : 1);
    }
    return ranks;
  }

  std::vector<double> moves;
  std::vector<double> sizes;
};

absl::StatusOr<Moves> MovesAlong(const table::Table& table, const Selection& selection,
                                 const v1::Plan& plan, const solver::Vector& ray) {
  const std::vector<int64_t>& rows = selection.rows;
  Moves out{std::vector<double>(rows.size(), ray[0]),
            std::vector<double>(rows.size(), std::abs(ray[0]))};
  const auto add = [&](size_t k, int64_t term, double value) {
    if (term < 0 || term + 1 >= ray.size()) return;
    out.moves[k] += ray[term + 1] * value;
    out.sizes[k] += std::abs(ray[term + 1] * value);
  };
  for (size_t k = 0; table.sparse && k < rows.size(); ++k) {
    VisitSparseTerms(plan.recipe(), *table.sparse, rows[k],
                     [&](int64_t term, double value) { add(k, term, value); });
  }
  const FeatureColumns columns(selection.features);
  for (const Effect& effect : EffectsOf(plan.recipe())) {
    if (ray.segment(1 + effect.first, effect.count).isZero(0)) continue;
    WALKMAN_ASSIGN_OR_RETURN(const std::vector<const table::Column*> parts, columns.Of(effect));
    const EffectTerms terms(effect, parts, rows);
    for (size_t k = 0; k < rows.size(); ++k) {
      if (const auto [term, value] = terms.At(k); term >= 0) add(k, effect.first + term, value);
    }
  }
  return out;
}

}  // namespace

absl::StatusOr<RayCount> FollowRay(const table::Table& table, const Selection& selection,
                                   const v1::Job& job, const v1::Plan& plan,
                                   const solver::Loss& loss, const solver::Vector& ray) {
  WALKMAN_ASSIGN_OR_RETURN(const Moves moves, MovesAlong(table, selection, plan, ray));
  WALKMAN_ASSIGN_OR_RETURN(const Limit limit, LimitOf(table, selection, plan));
  WALKMAN_ASSIGN_OR_RETURN(const solver::Vector targets, TargetsOf(selection, job, plan));
  if (selection.stop != nullptr) {
    WALKMAN_ASSIGN_OR_RETURN(const auto risk_sets,
                             RiskSetsOf(table, selection, limit.strata, targets, 1));
    const std::vector<int> ranks = moves.Ranks(limit.strata);
    const solver::Escape escape = risk_sets->EscapeAlong(
        Eigen::Map<const Eigen::VectorXi>(ranks.data(), std::ssize(ranks)).cast<double>());
    return RayCount{escape.gain > 0 ? 1 : 0, escape.cost > 0 ? 1 : 0};
  }
  RayCount count;
  for (int64_t k = 0; k < targets.size(); ++k) {
    if (limit.weights[k] == 0 || !moves.Moved(k)) continue;
    ++(moves.moves[k] * loss.FallingDirection(targets[k]) > 0 ? count.helped : count.harmed);
  }
  return count;
}

absl::StatusOr<Limit> LimitOf(const table::Table& table, const Selection& selection,
                              const v1::Plan& plan) {
  const bool timed = selection.stop != nullptr;
  Limit limit{selection.weights, timed ? StrataOf(selection) : std::vector<int>()};
  for (const v1::Check::Ray& ray : plan.rays()) {
    WALKMAN_ASSIGN_OR_RETURN(const Moves moves,
                             MovesAlong(table, selection, plan, View(ray.coefficients())));
    if (timed) limit.strata = moves.Ranks(limit.strata);
    for (int64_t k = 0; !timed && k < limit.weights.size(); ++k) {
      if (moves.Moved(k)) limit.weights[k] = 0;
    }
  }
  return limit;
}

}  // namespace walkman::model
