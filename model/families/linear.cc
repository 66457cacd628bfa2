// Least squares: R's gaussian family.
#include <cmath>
#include <numbers>

#include "model/families/family.h"
#include "model/rows/problem.h"

namespace walkman::model {
namespace {

class Linear final : public Family {
 public:
  Linear()
      : Family({.name = "linear", .known_dispersion = false, .takes_random_intercept = true}) {}

  const solver::Loss& loss() const override { return solver::SquaredLoss(); }
  double Mean(double t) const override { return t; }

  absl::StatusOr<double> NullIntercept(const TargetSummary& target) const override {
    return target.mean - target.exposure;
  }

  // Subtracted once, a large mean costs no digits at each evaluation.
  void Simplify(Problem& problem) const override {
    problem.objective.targets -= problem.objective.offsets;
    problem.objective.offsets.setZero();
  }

  double Baseline(double /*t*/, double y, double mean) const override {
    return (y - mean) * (y - mean);
  }

  // As in R, the pooled R² is against the model with only the intercept and the offset.
  double PooledBaseline(double /*sum*/, double null_deviance) const override {
    return null_deviance;
  }

  void AddQuality(const v1::SiteFit& fit, bool own_loss, v1::Quality& quality) const override {
    constexpr double kRounding = 1e-20;  // A target with less spread than this is constant.
    if (own_loss && fit.baseline() > kRounding * fit.deviance()) {
      quality.set_r_squared(1 - fit.deviance() / fit.baseline());
    }
  }

  // The 2 is for the variance, which is estimated too.
  double Misfit(double deviance, double rows, double /*weight*/) const override {
    return rows * (std::log(2 * std::numbers::pi * deviance / rows) + 1) + 2;
  }

  double LikelihoodConstant(double /*y*/, double weight) const override {
    return -std::log(weight);
  }
};

}  // namespace

const Family& LinearFamily() {
  static const Linear family;
  return family;
}

}  // namespace walkman::model
