#include "model/terms/layout.h"

#include "model/limits.h"
#include "model/vectors.h"

namespace walkman::model {

int WalkSize(const v1::Plan& plan) {
  return (plan.recipe().intercept() ? 1 : 0) + CountTerms(plan.recipe()) - plan.aliased_size();
}

absl::Status ValidatePlan(const v1::Plan& plan) {
  const v1::Recipe& recipe = plan.recipe();
  const int terms = CountTerms(recipe);
  bool whole = terms <= (recipe.width() > 0 ? kMaxSparseWidth : kMaxDenseTerms) &&
               (recipe.width() == 0 || (recipe.features().empty() && plan.centres().empty())) &&
               recipe.index_base() <= 1 && WalkSize(plan) >= 1 && plan.folds_size() <= kMaxFolds &&
               (recipe.labels().empty() || recipe.labels_size() == 2) && plan.weight() > 0 &&
               std::isfinite(plan.weight() + plan.base()) &&
               v1::Job::Metric_IsValid(plan.metric()) && plan.metric() != v1::Job::METRIC_AUTO &&
               (plan.metric() != v1::Job::FULL || WalkSize(plan) <= kMaxFullMetricSize);
  for (const Numbers* numbers : {&plan.centres(), &plan.scales(), &plan.deviations()}) {
    whole = whole && (numbers->empty() || numbers->size() == terms) && View(*numbers).allFinite();
  }
  whole = whole && (View(plan.scales()).array() > 0).all();
  const int64_t size = WalkSize(plan);
  whole = whole && (plan.whitening().empty() ||
                    (plan.metric() == v1::Job::FULL && View(plan.whitening()).allFinite() &&
                     plan.whitening_size() == size * (size + 1) / 2));
  int64_t previous = -1;
  for (const int64_t term : plan.aliased()) {
    whole = whole && term > std::exchange(previous, term) && term < terms;
  }
  whole = whole && plan.rays_size() <= kMaxLimitRays &&
          (!recipe.random_intercept() || size <= kMaxMixedSize);
  for (const v1::Check::Ray& ray : plan.rays()) {
    whole = whole && ray.coefficients_size() == 1 + terms && View(ray.coefficients()).allFinite();
  }
  for (const int64_t coefficient : plan.unbounded()) whole = whole && coefficient <= terms;
  return whole ? absl::OkStatus() : BadInput("the plan is malformed or beyond the limits");
}

solver::Matrix WhiteningOf(const v1::Plan& plan) {
  const int size = WalkSize(plan);
  solver::Matrix upper = solver::Matrix::Identity(size, size);
  for (int j = 0, next = 0; next < plan.whitening_size(); next += ++j) {
    upper.col(j).head(j + 1) = View(plan.whitening()).segment(next, j + 1);
  }
  return upper;
}

void SetWhitening(const solver::Matrix& upper, v1::Plan& plan) {
  plan.clear_whitening();
  for (solver::Index j = 0; j < upper.cols(); ++j) {
    plan.mutable_whitening()->Add(upper.col(j).data(), upper.col(j).data() + j + 1);
  }
}

void Unwhiten(v1::Checkpoint& checkpoint) {
  if (checkpoint.plan().whitening().empty()) return;
  Store(Layout(checkpoint.plan()).Unwhitened(View(checkpoint.x())), *checkpoint.mutable_x());
  checkpoint.mutable_plan()->clear_whitening();
}

Layout::Layout(const v1::Plan& plan) : plan_(plan), slots_(CountTerms(plan.recipe()), 0) {
  for (const uint32_t term : plan.aliased()) slots_[term] = -1;
  int next = intercept() ? 1 : 0;
  for (int& slot : slots_) {
    if (slot == 0) slot = next++;
  }
}

solver::Vector Layout::Unwhitened(const solver::Vector& x) const {
  return plan_.whitening().empty() ? x : WhiteningOf(plan_) * x;
}

solver::Vector Layout::Estimates(const solver::Vector& walked) const {
  const solver::Vector x = Unwhitened(walked);
  solver::Vector estimates = solver::Vector::Zero(terms());
  for (int term = 0; term < terms(); ++term) {
    if (Slot(term) >= 0 && x[Slot(term)] != 0) estimates[term] = x[Slot(term)] / Scale(term);
  }
  return estimates;
}

solver::Vector Layout::InterceptRow() const {
  solver::Vector row = solver::Vector::Unit(size(), 0);
  for (int term = 0; term < terms(); ++term) {
    if (Slot(term) >= 0) row[Slot(term)] = -Centre(term) / Scale(term);
  }
  return row;
}

double Layout::Intercept(const solver::Vector& x) const {
  return plan_.base() + InterceptRow().dot(Unwhitened(x));
}

solver::Matrix Layout::Covariance(solver::Matrix covariance) const {
  if (!plan_.whitening().empty()) {
    // In one step, or the intercept's variance would be a small difference of huge ones.
    solver::Matrix change = WhiteningOf(plan_);
    if (intercept()) change.row(0) = InterceptRow().transpose() * change;
    covariance = change * covariance * change.transpose();
  } else if (intercept()) {
    const solver::Vector row = InterceptRow();
    solver::Vector first = covariance * row;
    first[0] = row.dot(first);
    covariance.col(0) = first;
    covariance.row(0) = first.transpose();
  }
  for (int term = 0; term < terms(); ++term) {
    if (Slot(term) < 0) continue;
    covariance.row(Slot(term)) /= Scale(term);
    covariance.col(Slot(term)) /= Scale(term);
  }
  return covariance;
}

double Layout::LogDeterminant() const {
  double sum = WhiteningOf(plan_).diagonal().array().abs().log().sum();
  for (int term = 0; term < terms(); ++term) {
    if (Slot(term) >= 0) sum -= std::log(Scale(term));
  }
  return sum;
}

}  // namespace walkman::model
