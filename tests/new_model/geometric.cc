// Geometric regression: counts whose variance is mean + mean², with the log link.
#include <cmath>

#include "model/families/family.h"

namespace walkman::model {
namespace {

// (y + 1) log(1 + eᵗ) − y t
class GeometricLoss final : public solver::Loss {
 public:
  solver::LossTerms At(double t, double y) const override {
    const auto [value, chance, curvature] = solver::LogisticLoss().At(t, 0);
    return {(y + 1) * value - y * t, (y + 1) * chance - y, (y + 1) * curvature};
  }
  int FallingDirection(double y) const override { return y == 0 ? -1 : 0; }
};

class Geometric final : public Family {
 public:
  Geometric()
      : Family({.name = "geometric",
                .ratio = "Mean ratio",
                .separation = "can single out rows whose counts are all 0",
                .logs_exposure = true}) {}

  const char* TargetFault(double y) const override {
    return y < 0 ? "a count cannot be negative" : nullptr;
  }

  const solver::Loss& loss() const override { return loss_; }
  double Mean(double t) const override { return std::exp(t); }

  absl::StatusOr<double> NullIntercept(const TargetSummary& target) const override {
    if (target.mean == 0) return BadInput("every count in the target is zero");
    return std::log(target.mean) - target.exposure;
  }
  bool NullIgnoresOffsets() const override { return true; }

  double Deviance(double loss, double y) const override { return 2 * (loss - LeastLoss(y)); }
  double LikelihoodConstant(double y, double weight) const override {
    return 2 * weight * LeastLoss(y);
  }

 private:
  double LeastLoss(double y) const { return y > 0 ? loss_.At(std::log(y), y).value : 0; }

  GeometricLoss loss_;
};

}  // namespace

const Family& GeometricFamily() {
  static const Geometric family;
  return family;
}

}  // namespace walkman::model
