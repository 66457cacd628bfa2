#include "solver/penalty.h"

#include <algorithm>
#include <cmath>
#include <limits>

namespace walkman::solver {

double Penalty::Bend() const {
  if (options_.shape == Shape::kLasso || options_.l1 == 0) return 0;
  return 1 / (options_.shape == Shape::kMcp ? options_.gamma : options_.gamma - 1);
}

Penalty::Piece Penalty::PieceAt(Index j, double magnitude) const {
  constexpr double kEnd = std::numeric_limits<double>::infinity();
  const double s = options_.scales[j];
  const double ridge = options_.l2 * s * s;
  const double slope = options_.l1 * s;
  if (options_.shape == Shape::kLasso || slope == 0) return {0, kEnd, slope, ridge};
  const double bends_from = options_.shape == Shape::kScad ? options_.l1 / s : 0;
  const double flat_from = options_.gamma * options_.l1 / s;
  if (magnitude < bends_from) return {0, bends_from, slope, ridge};
  if (magnitude >= flat_from) return {flat_from, kEnd, 0, ridge};
  const double bend = Bend() * s * s;
  return {bends_from, flat_from, bend * flat_from, ridge - bend};
}

Penalty Penalty::Among(const std::vector<Index>& chosen) const {
  Options options = options_;
  options.scales = options_.scales(chosen);
  return Penalty(std::move(options));
}

double Penalty::Value(const Vector& x) const {
  double sum = 0;
  for (Index j = 0; j < x.size(); ++j) {
    for (double from = 0; from < std::abs(x[j]);) {
      const Piece piece = PieceAt(j, from);
      const double to = std::min(piece.high, std::abs(x[j]));
      sum += (to - from) * (piece.slope + 0.5 * piece.curvature * (to + from));
      from = to;
    }
  }
  return sum;
}

double Penalty::MinimizeOne(Index j, double pull, double stiffness) const {
  if (pull < 0 && options_.non_negative && options_.scales[j] > 0) return 0;
  for (Piece piece = PieceAt(j, 0);; piece = PieceAt(j, piece.high)) {
    const double excess = std::abs(pull) - piece.slope;
    if (piece.low == 0 && excess <= 0) return 0;
    const double firmness = stiffness + piece.curvature;
    const double magnitude = excess / firmness;
    if (std::isinf(piece.high) || (firmness > 0 && magnitude <= piece.high)) {
      return std::copysign(magnitude < piece.low ? piece.low : magnitude, pull);
    }
  }
}

Vector Penalty::Prox(const Vector& centre, const Vector& stiffness) const {
  Vector x(centre.size());
  for (Index j = 0; j < x.size(); ++j) {
    x[j] = MinimizeOne(j, stiffness[j] * centre[j], stiffness[j]);
  }
  return x;
}

Vector Penalty::Concavity() const {
  return std::max(0.0, Bend() - options_.l2) * options_.scales.cwiseAbs2();
}

}  // namespace walkman::solver
