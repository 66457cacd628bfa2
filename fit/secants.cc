#include "fit/secants.h"

#include <algorithm>

namespace walkman::fit {

using solver::Vector;

CentredDiagonal CentredDiagonal::Of(const Vector& diagonal, const Vector& first_row,
                                    const Vector& ridge) {
  constexpr double kLeastVariance = 1e-10;  // Of a column's mean square: what centring can leave.
  Vector means = Vector::Zero(diagonal.size());
  if (first_row.size() > 0 && diagonal[0] > 0) means = first_row / diagonal[0];
  means[0] = 0;
  const Vector stiffness =
      (diagonal - diagonal[0] * means.cwiseAbs2()).cwiseMax(kLeastVariance * diagonal) + ridge;
  return {std::move(means), (stiffness.array() > 0).select(stiffness, 1)};
}

Vector CentredDiagonal::Times(const Vector& v) const {
  const double first = stiffness[0] * (v[0] + means.dot(v));
  Vector product = stiffness.cwiseProduct(v) + first * means;
  product[0] = first;
  return product;
}

Vector CentredDiagonal::Solve(const Vector& v) const {
  Vector solution = (v - v[0] * means).cwiseQuotient(stiffness);
  solution[0] -= means.dot(solution);
  return solution;
}

void Secants::Note(const Vector& x, const Vector& gradient) {
  constexpr int64_t kMostNumbers = 16 << 20;
  constexpr int64_t kFewest = 4;
  constexpr int64_t kMost = 50;
  if (x_.size() > 0) {
    Secant secant{x - x_, gradient - gradient_, 0};
    secant.product = secant.stride.dot(secant.change);
    if (std::isnormal(secant.product) && secant.product > 0) secants_.push_back(std::move(secant));
    if (std::ssize(secants_) > std::clamp(kMostNumbers / (2 * x.size()), kFewest, kMost))
      secants_.pop_front();
  }
  x_ = x;
  gradient_ = gradient;
}

double Secants::ScaleFor(const CentredDiagonal& guess, const std::deque<Secant>& secants) {
  constexpr double kFirstScale = 3;  // Columns that go together would each take the whole step.
  if (secants.empty()) return kFirstScale;
  const Secant& last = secants.back();
  return last.change.dot(guess.Solve(last.change)) / last.product;
}

Vector Secants::Step() const {
  Vector step = -gradient_;
  std::vector<double> parts(secants_.size());
  for (size_t k = secants_.size(); k-- > 0;) {
    parts[k] = secants_[k].stride.dot(step) / secants_[k].product;
    step -= parts[k] * secants_[k].change;
  }
  step = guess.Solve(step) / ScaleFor(guess, secants_);
  for (size_t k = 0; k < secants_.size(); ++k) {
    step += (parts[k] - secants_[k].change.dot(step) / secants_[k].product) * secants_[k].stride;
  }
  return step;
}

}  // namespace walkman::fit
