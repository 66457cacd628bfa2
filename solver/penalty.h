#pragma once

#include "solver/regularizer.h"

namespace walkman::solver {

// The built-in regulariser: Σ shape(|s_j x_j|) + (l2/2) Σ (s_j x_j)², perhaps with x ≥ 0.
class Penalty final : public Regularizer {
 public:
  enum class Shape { kLasso, kMcp, kScad };

  struct Options {
    Vector scales;  // s_j. Zero frees a coordinate of both the penalty and the constraint.
    double l1 = 0;
    double l2 = 0;
    bool non_negative = false;
    Shape shape = Shape::kLasso;
    double gamma = 0;  // MCP and SCAD are flat beyond gamma · l1.
  };

  // On low ≤ |x_j| ≤ high the penalty's derivative in |x_j| is slope + curvature · |x_j|.
  struct Piece {
    double low, high, slope, curvature;
  };

  explicit Penalty(Options options) : options_(std::move(options)) {}

  double Value(const Vector& x) const override;
  Vector Prox(const Vector& centre, const Vector& stiffness) const override;

  // The x_j that minimises its penalty + ½ stiffness · x_j² − pull · x_j.
  double MinimizeOne(Index j, double pull, double stiffness) const;

  // The piece that holds `magnitude`; at a boundary, the upper one.
  Piece PieceAt(Index j, double magnitude) const;

  // Whether the penalty has a corner or a wall at x_j = 0.
  bool HasKink(Index j) const {
    return options_.scales[j] > 0 && (options_.l1 > 0 || options_.non_negative);
  }

  // The stiffness that makes each coordinate's penalty convex: the paper's gamma.
  Vector Concavity() const;

  // The same penalty, on these coordinates alone.
  Penalty Among(const std::vector<Index>& chosen) const;

  const Options& options() const { return options_; }

 private:
  // How fast MCP or SCAD loses its slope; 0 for the lasso.
  double Bend() const;

  Options options_;
};

}  // namespace walkman::solver
