// A site's rows as the solver sees them.
#pragma once

#include <unordered_map>

#include "model/rows/selection.h"
#include "model/terms/layout.h"
#include "solver/objective.h"

namespace walkman::model {

struct Problem {
  solver::Objective objective;
  double constant = 0;      // The part of the site's loss that does not depend on x.
  double weight = 0;        // Of the rows that it fits.
  double share = 0;         // That as a fraction of all sites'.
  solver::Vector held_out;  // See Selection, as for the next.
  std::vector<int> folds;
  int64_t rows = 0;
  int64_t rows_dropped = 0;
  int64_t rows_excluded = 0;
  std::vector<int> clusters;      // Each row's, from 0; empty without --cluster.
  bool withholds_scores = false;  // The site's policy lets no bins of its predictors leave.
};

// Finds the columns that a recipe's features stand for, among some that must outlive this.
class FeatureColumns {
 public:
  explicit FeatureColumns(const std::vector<const table::Column*>& columns);

  absl::StatusOr<const table::Column*> Of(const v1::Feature& feature) const;
  absl::StatusOr<std::vector<const table::Column*>> Of(const Effect& effect) const;

 private:
  std::unordered_map<std::string, const table::Column*> by_key_;
};

// Unless the job replaces it.
const solver::Loss& LossOf(const v1::Job& job, const v1::Plan& plan);

// For each selected row, as the loss takes it.
absl::StatusOr<solver::Vector> TargetsOf(const Selection& selection, const v1::Job& job,
                                         const v1::Plan& plan);

// `custom_loss` may be null. With `release`, the matrix takes over the table's memory, so that the
// two never fill it together; the table is then spent.
absl::StatusOr<Problem> BuildProblem(table::Table& table, const Selection& selection,
                                     const v1::Job& job, const v1::Plan& plan,
                                     const solver::Loss* custom_loss, bool release);

}  // namespace walkman::model
