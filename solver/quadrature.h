// One site's likelihood with a normal intercept integrated out, by adaptive Gauss-Hermite
// quadrature on 25 points.
#pragma once

#include "solver/objective.h"

namespace walkman::solver {

// With the intercept sd · u, it integrates exp(−F), where F(u) = scale · g(x, with that added to
// every offset) + u² / 2. The loss must be convex.
class RandomIntercept {
 public:
  // The objective must outlive this.
  RandomIntercept(const Objective& objective, double scale, const Vector& x, double sd);

  double mode() const { return sd_ * mode_; }  // The likeliest intercept.
  double loss_at_mode() const { return Rows(mode_).value; }
  double curvature_at_mode() const { return Rows(mode_).curvatures.sum(); }

  // Of minus the log of the integral, in x and then sd. The gradient is that of the rule itself,
  // points and all. The Hessian is the integral's, and as exact as the rule.
  struct Derivatives {
    double value;
    Vector gradient;
    Matrix hessian;
    // The value less loss_at_mode(), which may be so large that its rounding hides the rest.
    double value_beyond_loss = 0;
  };
  Derivatives Integrate() const;

 private:
  struct RowTerms {
    double value;
    Vector slopes;
    Vector curvatures;
  };
  RowTerms Rows(double u, double shift = 0) const;

  // How much the rows' loss rises when every predictor moves by `move`.
  static double Rise(const RowTerms& from, const RowTerms& to, double move);

  void FindMode();

  // Xᵀ · by_row, and then `last`.
  Vector Extended(const Vector& by_row, double last) const;

  const Objective& objective_;
  Vector weights_;
  Vector predictors_;
  double sd_;
  double mode_ = 0;
};

}  // namespace walkman::solver
