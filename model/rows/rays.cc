#include "model/rows/rays.h"

namespace walkman::model {

absl::StatusOr<RayCount> FollowRay(const table::Table& table, const Selection& selection,
                                   const v1::Job& job, const v1::Plan& plan,
                                   const solver::Loss& loss, const solver::Vector& ray) {
  constexpr double kTie = 1e-11;  // Of the sum of the sizes of a row's terms.
  const std::vector<int64_t>& rows = selection.rows;
  std::vector<double> moves(rows.size(), ray[0]);
  std::vector<double> sizes(rows.size(), std::abs(ray[0]));
  const auto add = [&](size_t k, int64_t term, double value) {
    if (term < 0 || term + 1 >= ray.size()) return;
    moves[k] += ray[term + 1] * value;
    sizes[k] += std::abs(ray[term + 1] * value);
  };
  for (size_t k = 0; table.sparse && k < rows.size(); ++k) {
    VisitSparseTerms(plan.recipe(), *table.sparse, rows[k],
                     [&](int64_t term, double value) { add(k, term, value); });
  }
  int first = 0;
  for (const v1::Feature& feature : plan.recipe().features()) {
    const int count = static_cast<int>(TermLevels(feature).size());
    if (!ray.segment(1 + first, count).isZero(0)) {
      WALKMAN_ASSIGN_OR_RETURN(const table::Column* column,
                               RequireColumn(table, feature.column(), "the plan's"));
      const FeatureTerms terms(feature, *column, rows);
      for (size_t k = 0; k < rows.size(); ++k) {
        if (const auto [term, value] = terms.At(k); term >= 0) add(k, first + term, value);
      }
    }
    first += count;
  }

  WALKMAN_ASSIGN_OR_RETURN(const solver::Vector targets, TargetsOf(selection, job, plan));
  RayCount count;
  for (int64_t k = 0; k < std::ssize(rows); ++k) {
    if (selection.weights[k] == 0 || std::abs(moves[k]) <= kTie * sizes[k]) continue;
    ++(moves[k] * loss.FallingDirection(targets[k]) > 0 ? count.helped : count.harmed);
  }
  return count;
}

}  // namespace walkman::model
