// L-BFGS: the curvature, as far as the last changes of x and of the gradient show it. Only the site
// that closes the tours has this, so that tokens stay a few vectors long.
#pragma once

#include <deque>

#include "solver/linalg.h"

namespace walkman::fit {

// The curvature before any secant: a diagonal, once the other columns are centred by the first.
struct CentredDiagonal {
  // `first_row` is the Hessian's, or empty with no intercept.
  static CentredDiagonal Of(const solver::Vector& diagonal, const solver::Vector& first_row,
                            const solver::Vector& ridge);

  solver::Vector Times(const solver::Vector& v) const;
  solver::Vector Solve(const solver::Vector& v) const;

  solver::Vector means;  // Weighted by the rows' curvature; zeros with no intercept.
  solver::Vector stiffness;
};

struct Secant {
  solver::Vector stride;
  solver::Vector change;  // Of the gradient.
  double product;
};

class Secants {
 public:
  // Takes the gradient of the objective's smooth part at x.
  void Note(const solver::Vector& x, const solver::Vector& gradient);

  // To the minimum of a smooth objective, from the last x.
  solver::Vector Step() const;

  // By how much `guess` is to be multiplied, to suit the newest secant.
  static double ScaleFor(const CentredDiagonal& guess, const std::deque<Secant>& secants);

  const std::deque<Secant>& all() const { return secants_; }  // The oldest first.

  CentredDiagonal guess;

 private:
  solver::Vector x_;
  solver::Vector gradient_;
  std::deque<Secant> secants_;
};

}  // namespace walkman::fit
