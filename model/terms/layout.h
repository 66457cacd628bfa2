// How a plan's terms map to the walk's vector x, and back to the file's units.
#pragma once

#include <string>
#include <vector>

#include "base/status.h"
#include "model/terms/terms.h"
#include "solver/linalg.h"
#include "walkman/v1/token.pb.h"

namespace walkman::model {

// Checks that a plan from another process is whole and within the limits.
absl::Status ValidatePlan(const v1::Plan& plan);

// The length of x.
int WalkSize(const v1::Plan& plan);

// Whether strata take the place of the intercept, as in a Cox model.
inline bool HasBaselines(const v1::Plan& plan) {
  return !plan.recipe().intercept() && !plan.centres().empty();
}

// Plan.whitening as a matrix; the identity if it is empty.
solver::Matrix WhiteningOf(const v1::Plan& plan);
void SetWhitening(const solver::Matrix& upper, v1::Plan& plan);

// The same estimate under a plan with no whitening.
void Unwhiten(v1::Checkpoint& checkpoint);

// A view of a valid plan, which must outlive it.
class Layout {
 public:
  explicit Layout(const v1::Plan& plan);

  int terms() const { return static_cast<int>(slots_.size()); }
  int size() const { return WalkSize(plan_); }
  bool intercept() const { return plan_.recipe().intercept(); }

  int Slot(int term) const { return slots_[term]; }  // Its index in x; -1 if it is aliased.
  double Centre(int term) const { return plan_.centres().empty() ? 0 : plan_.centres(term); }
  double Scale(int term) const { return plan_.scales().empty() ? 1 : plan_.scales(term); }

  // x in the units (cell − centre) / scale, which differ from its own only under whitening.
  solver::Vector Unwhitened(const solver::Vector& x) const;

  // Each term's estimate, and the intercept, in the file's units.
  solver::Vector Estimates(const solver::Vector& walked) const;
  double Intercept(const solver::Vector& x) const;

  // The same change of units for the covariance of x's entries, and the log of its determinant.
  solver::Matrix Covariance(solver::Matrix covariance) const;
  double LogDeterminant() const;

  // The intercept is the base plus this times the unwhitened x.
  solver::Vector InterceptRow() const;

 private:
  const v1::Plan& plan_;
  std::vector<int> slots_;
};

}  // namespace walkman::model
