#include "sim/problem/error.h"

#include <algorithm>
#include <cmath>

namespace walkman::sim {

ErrorMeasure::ErrorMeasure(const Instance& instance, const Vector& optimum)
    : instance_(instance),
      optimum_(optimum.size() > 0 ? optimum : instance.optimum),
      counts_(instance.agents()) {
  for (int agent = 0; agent < instance.agents(); ++agent) {
    counts_[agent] = instance.shares[agent].weights.sum() > 0 ? 1 : 0;
  }
  // NN-PCA may start at its answer, and then only the gradient's size gives the gap a scale.
  const double least =
      instance.concave ? 1e-8 * instance.MeanCurvature() * instance.MeanCurvature() : 0;
  initial_ = std::max(Absolute({instance.start, {}}), least);
}

double ErrorMeasure::SquaredDistance(const Matrix& copies, const Vector& x) const {
  if (copies.cols() == 1) return counts_.sum() * (copies.col(0) - x).squaredNorm();
  return (copies.colwise() - x).colwise().squaredNorm().dot(counts_);
}

double ErrorMeasure::Absolute(const Estimates& estimates) const {
  const Matrix& copies = estimates.copies;
  if (!instance_.concave) return std::sqrt(SquaredDistance(copies, optimum_));

  // A mean of unit vectors lies just inside the ball, where ∂r is {0} and the gap would jump to
  // ‖∇f‖². So it is taken on the sphere, and the second term pays for the move.
  Vector x = estimates.shared.size() > 0 ? estimates.shared : Vector(copies.rowwise().mean());
  x /= x.norm();
  Vector descent = -instance_.hessian * x;
  descent -= std::max(descent.dot(x), 0.0) * x;
  const double stationarity = (x.array() > 0).select(descent, descent.cwiseMax(0)).squaredNorm();
  return stationarity + (copies.cols() == 1 ? 0 : SquaredDistance(copies, x));
}

}  // namespace walkman::sim
