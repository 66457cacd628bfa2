#pragma once

#include <optional>

#include "solver/objective.h"

namespace walkman::solver {

// The y-step in its prox form, by Newton's method:
//   y = argmin g(y) − zᵀy + ½ (y − v)ᵀ B (y − v)
class LocalStep {
 public:
  // How (XᵀWX + B) is inverted. No matrix is kept that is much larger than the data.
  enum class Method { kFactor, kRowSpace, kConjugateGradient };

  // A solve ends once its remaining error is the fraction `accuracy` of its first step. `hessian`,
  // if not empty, is a recent Hessian of g and saves computing one. The objective must outlive
  // this.
  LocalStep(const Objective& objective, Metric stiffness, double accuracy,
            const Matrix& hessian = {});

  // Moves y from where it is to the minimum; to NaN if there is none.
  void Solve(const Vector& v, const Vector& z, Vector& y);

  Method method() const { return method_; }

 private:
  // Renews the Newton system at y.
  void Linearize(const Vector& y);
  // Solve the Newton system: by its method, and iteratively.
  Vector NewtonStep(const Vector& residual) const;
  Vector ConjugateGradient(const Vector& residual) const;
  // Backtracks along `step`. `pull` is z + B(v − y). Returns false if no length makes progress.
  bool Advance(const Vector& step, double decrement, const Vector& pull, Vector& y);

  const Objective& objective_;
  Metric stiffness_;
  double accuracy_;
  Method method_;

  // The Newton system. It is kept across solves, and renewed only when it converges slowly.
  bool linearized_ = false;
  std::optional<Cholesky> factor_;
  Matrix row_gram_;
  Vector row_curvatures_;
  Vector preconditioner_;

  // g at the last answer, where the next solve starts.
  Vector point_;
  Vector gradient_;
  double value_ = 0;
};

}  // namespace walkman::solver
