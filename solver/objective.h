#pragma once

#include "solver/design.h"
#include "solver/loss.h"

namespace walkman::solver {

// How far a direction moves rows' predictors: the most that any row moves the way its loss falls
// for ever, and the most that any moves another way. If only the first happens at every site, the
// objective has no minimum.
struct Escape {
  double gain = 0;
  double cost = 0;
};

class PartialLikelihood;

// One site's share of the smooth objective, the paper's f_i / n:
//   g(x) = Σ weight · loss(row·x + offset, target)
struct Objective {
  const Loss* loss = &SquaredLoss();  // Not owned.
  Design design;
  Vector targets;
  Vector offsets;
  Vector weights;  // Over all sites they sum to 1. A row of weight zero is ignored.
  // If set, it replaces that sum. Only Predictors, Evaluate and EscapeAlong then apply.
  std::shared_ptr<const PartialLikelihood> partial = nullptr;

  Index size() const { return design.columns(); }

  Vector Predictors(const Vector& x) const { return design.Times(x) + offsets; }

  // Returns g(x) and sets its gradient.
  double Evaluate(const Vector& x, Vector& gradient) const;

  // The diagonal W for which the Hessian at x is XᵀWX.
  Vector RowCurvatures(const Vector& x) const;

  // The largest |W| anywhere; for a loss of unbounded curvature, that at x.
  Vector CurvatureBounds(const Vector& x) const;

  // The gradient's Lipschitz constant in the norm of the diagonal metric `scale`, where |W| is at
  // most `bounds`. Found by power iteration, to the relative `accuracy`.
  double Lipschitz(const Vector& bounds, const Vector& scale, double accuracy) const;

  Escape EscapeAlong(const Vector& direction) const;
};

}  // namespace walkman::solver
