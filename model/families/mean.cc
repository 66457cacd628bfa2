// The pooled mean of each column.
#include "model/families/family.h"
#include "model/rows/problem.h"
#include "model/vectors.h"

namespace walkman::model {
namespace {

class ColumnMeans final : public Family {
 public:
  ColumnMeans()
      : Family({.name = "mean",
                .target = Target::kNone,
                .known_dispersion = false,
                .predicts = false}) {}

  const solver::Loss& loss() const override { return solver::SquaredLoss(); }
  double Mean(double t) const override { return t; }
  absl::StatusOr<double> NullIntercept(const TargetSummary& /*target*/) const override { return 0; }

  // The mean of ½‖x − row‖² is ½‖x − the site's mean‖² plus a constant, so the rows reduce to one
  // observation of each coordinate.
  void Simplify(Problem& problem) const override {
    solver::Objective& objective = problem.objective;
    const solver::Index size = objective.size();
    solver::Vector means = objective.design.TransposeTimes(objective.weights);
    if (problem.share > 0) means /= problem.share;
    problem.constant = 0.5 * (objective.design.GramDiagonal(objective.weights).sum() -
                              problem.share * means.squaredNorm());
    solver::SparseMatrix identity;
    identity.columns = size;
    for (solver::Index j = 0; j < size; ++j) {
      identity.indices.push_back(static_cast<int32_t>(j));
      identity.values.push_back(1);
      identity.starts.push_back(j + 1);
    }
    objective.design = solver::Design(std::move(identity));
    objective.targets = std::move(means);
    objective.offsets.setZero(size);
    objective.weights.setConstant(size, problem.share);
  }

  std::optional<solver::Vector> SurveyedVariances(const v1::Plan& plan) const override {
    if (plan.rows() < 2) return std::nullopt;
    return View(plan.deviations()).cwiseAbs2() / static_cast<double>(plan.rows() - 1);
  }
};

}  // namespace

const Family& MeanFamily() {
  static const ColumnMeans family;
  return family;
}

}  // namespace walkman::model
