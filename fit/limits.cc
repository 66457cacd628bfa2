#include "fit/limits.h"

#include "base/text.h"
#include "fit/separation.h"
#include "model/families/family.h"
#include "model/limits.h"
#include "model/terms/layout.h"

namespace walkman::fit {
namespace {

std::string DescribeRays(const v1::Plan& plan, const v1::Job& job) {
  std::vector<std::string> culprits;
  for (const v1::Check::Ray& ray : plan.rays()) {
    for (const std::string& name : CulpritsOf(model::View(ray.coefficients()), plan)) {
      if (std::ranges::count(culprits, name) == 0) culprits.push_back(name);
    }
  }
  return absl::StrCat("perfect separation: ", ListNames(culprits), " ",
                      model::FamilyOf(job).traits().separation);
}

Ending EndSeparated(const v1::Plan& plan, const v1::Job& job) {
  return EndWithoutEstimate(
      v1::SEPARATED, DescribeRays(plan, job) +
                         ", so the estimates grow without bound; add a penalty such as --l2 0.001");
}

}  // namespace

Decision FollowToLimit(const solver::Vector& ray, const Steering& steering, const Setting& setting,
                       bool out_of_hops) {
  v1::Plan plan = setting.plan;
  model::Store(ray, *plan.add_rays()->mutable_coefficients());
  if (!setting.studies || !setting.newton || !model::IsUnpenalized(setting.job) || out_of_hops ||
      plan.rays_size() > model::kMaxLimitRays) {
    return EndSeparated(plan, setting.job);
  }
  plan.clear_whitening();
  TourQuestion first{.x = solver::Vector::Zero(model::WalkSize(plan))};
  first.plan = std::move(plan);
  first.steering.set_started(steering.started());
  return first;
}

Decision AtLimit(Decision decision, const Setting& setting) {
  const v1::Plan& plan = setting.plan;
  auto* ending = std::get_if<Ending>(&decision);
  if (plan.rays().empty() || ending == nullptr || ending->outcome.state() == v1::SEPARATED)
    return decision;
  const model::Layout layout(plan);
  bool some_finite = false;
  for (int term = layout.intercept() ? -1 : 0; term < layout.terms(); ++term) {
    some_finite = some_finite || ((term < 0 || layout.Slot(term) >= 0) &&
                                  !std::ranges::binary_search(plan.unbounded(), term + 1));
  }
  if (ending->outcome.state() != v1::CONVERGED || !some_finite || plan.unbounded().empty()) {
    return EndSeparated(plan, setting.job);
  }
  ending->outcome.set_state(v1::SEPARATED);
  ending->outcome.set_message(
      DescribeRays(plan, setting.job) +
      ". The estimates marked infinite grow without bound, and the others are their limits; "
      "merge rare levels, or add a penalty such as --l2 0.001");
  return decision;
}

void Entanglement::Add(solver::Vector flat) {
  constexpr double kNoPart = 1e-6;  // Of the direction's largest entry.
  const double least = kNoPart * flat.cwiseAbs().maxCoeff();
  // Written so that NaN counts as a part.
  flat = (flat.array().abs() <= least).select(0, flat);
  if (layout_.intercept() &&
      !(std::abs(row_.dot(flat)) <= least + kNoPart * row_.cwiseProduct(flat).lpNorm<1>())) {
    found_.insert(0);
  }
  for (int term = 0; term < layout_.terms(); ++term) {
    if (layout_.Slot(term) >= 0 && flat[layout_.Slot(term)] != 0) found_.insert(term + 1);
  }
}

void Entanglement::Add(const solver::Matrix& hessian, const std::vector<solver::Index>& aliased) {
  std::vector<solver::Index> kept;
  for (solver::Index j = 0; j < hessian.rows(); ++j) {
    if (!std::ranges::binary_search(aliased, j)) kept.push_back(j);
  }
  const solver::Cholesky factor(hessian(kept, kept));
  for (const solver::Index j : aliased) {
    solver::Vector flat = solver::Vector::Unit(hessian.rows(), j);
    flat(kept) = -factor.Solve(hessian(kept, j));
    Add(std::move(flat));
  }
}

void Entanglement::MarkUnbounded(v1::Plan& plan) const {
  std::vector<uint32_t> unbounded;
  std::ranges::set_union(plan.unbounded(), found_, std::back_inserter(unbounded));
  plan.mutable_unbounded()->Assign(unbounded.begin(), unbounded.end());
}

}  // namespace walkman::fit
