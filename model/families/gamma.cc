// R's Gamma family, with the log link.
#include <cmath>

#include "model/families/family.h"

namespace walkman::model {
namespace {

// y e⁻ᵗ + t, less its least value, so that the target's units do not show in the objective.
class GammaLoss final : public solver::Loss {
 public:
  solver::LossTerms At(double t, double y) const override {
    const double excess = t - std::log(y);
    const double residual = std::expm1(-excess);
    return {residual + excess, -residual, std::exp(-excess)};
  }
};

class Gamma final : public Family {
 public:
  Gamma()
      : Family({.name = "gamma",
                .ratio = "Mean ratio",
                .known_dispersion = false,
                .unit_information = true}) {}

  const char* TargetFault(double y) const override {
    return y > 0 ? nullptr
                 : "a gamma model's target must be above 0; --where can leave such rows out";
  }

  const solver::Loss& loss() const override { return loss_; }
  double Mean(double t) const override { return std::exp(t); }

  absl::StatusOr<double> NullIntercept(const TargetSummary& target) const override {
    return std::log(target.mean) - target.exposure;
  }
  bool NullIgnoresOffsets() const override { return true; }

  // The square of Pearson's residual.
  double Baseline(double t, double y, double /*mean*/) const override {
    return std::pow(loss_.At(t, y).slope, 2);
  }

  double Dispersion(const v1::SiteFit& pooled, double df) const override {
    return pooled.baseline() / df;
  }

  // As in R, the shape here is one over the mean deviance. The 2 is for estimating it.
  double Misfit(double deviance, double /*rows*/, double weight) const override {
    const double shape = weight / deviance;
    return 2 * weight * (std::lgamma(shape) - shape * std::log(shape) + shape) + weight + 2;
  }

  double LikelihoodConstant(double y, double weight) const override {
    return 2 * weight * std::log(y);
  }

 private:
  GammaLoss loss_;
};

}  // namespace

const Family& GammaFamily() {
  static const Gamma family;
  return family;
}

}  // namespace walkman::model
