// A separated fit has no optimum, but most of its coefficients may still have a limit. Far along a
// proven ray, the rows that it helps have no loss left. So the fit starts over without them, and
// the coefficients that the other rows cannot settle are the infinite ones.
#pragma once

#include <set>

#include "fit/decide.h"
#include "model/terms/layout.h"

namespace walkman::fit {

// What follows the proof of a ray: the fit at its end, or else SEPARATED with no estimate.
Decision FollowToLimit(const solver::Vector& ray, const Steering& steering, const Setting& setting,
                       bool out_of_hops);

// Under a plan with rays, turns an ending into SEPARATED. It keeps its estimate only if that has a
// certificate.
Decision AtLimit(Decision decision, const Setting& setting);

// The coefficients that have a part in some flat direction, so that the rows cannot settle them.
class Entanglement {
 public:
  explicit Entanglement(const v1::Plan& plan) : layout_(plan), row_(layout_.InterceptRow()) {}

  // All are in the plan's units, unwhitened. Each of the `aliased` entries of x has a direction.
  void Add(solver::Vector flat);
  void Add(const solver::Matrix& hessian, const std::vector<solver::Index>& aliased);

  // 0 for the intercept, or 1 more than a term.
  const std::set<uint32_t>& found() const { return found_; }
  void MarkUnbounded(v1::Plan& plan) const;

 private:
  model::Layout layout_;
  solver::Vector row_;
  std::set<uint32_t> found_;
};

}  // namespace walkman::fit
