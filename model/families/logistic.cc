// Logistic regression: R's binomial family, with the logit link.
#include <algorithm>
#include <cmath>

#include "model/families/family.h"

namespace walkman::model {
namespace {

// The logistic loss for any y from 0 to 1. It is linear in y.
class LogisticShares final : public solver::Loss {
 public:
  solver::LossTerms At(double t, double y) const override {
    const solver::LossTerms no = solver::LogisticLoss().At(t, 0);
    const solver::LossTerms yes = solver::LogisticLoss().At(t, 1);
    return {(1 - y) * no.value + y * yes.value, (1 - y) * no.slope + y * yes.slope, no.curvature};
  }
  double curvature_bound() const override { return solver::LogisticLoss().curvature_bound(); }
  int FallingDirection(double y) const override { return y == 1 ? 1 : y == 0 ? -1 : 0; }
};

// The least that the loss can be.
double Entropy(double y) {
  return y > 0 && y < 1 ? -y * std::log(y) - (1 - y) * std::log1p(-y) : 0;
}

class Logistic final : public Family {
 public:
  Logistic()
      : Family({.name = "logistic",
                .target = Target::kClasses,
                .ratio = "Odds ratio",
                .separation = "can tell some rows' class without error",
                .takes_random_intercept = true}) {}

  const solver::Loss& loss() const override { return solver::LogisticLoss(); }
  const solver::Loss& ShareLoss() const override { return shares_; }
  double Mean(double t) const override { return 1 / (1 + std::exp(-t)); }

  absl::StatusOr<double> NullIntercept(const TargetSummary& target) const override {
    return std::log(target.odds) - target.exposure;
  }
  bool NullIgnoresOffsets() const override { return true; }

  double Deviance(double loss, double y) const override {
    return 2 * std::max(0.0, loss - Entropy(y));
  }

  // The weight is the number of trials.
  double LikelihoodConstant(double y, double weight) const override {
    if (y == 0 || y == 1) return 0;
    const double ways =
        std::lgamma(weight + 1) - std::lgamma(weight * y + 1) - std::lgamma(weight * (1 - y) + 1);
    return 2 * (weight * Entropy(y) - ways);
  }

  double HeldOutPredictor(double t) const override {
    constexpr double kLeastChance = 1e-5;  // As in glmnet.
    const double surest = std::log((1 - kLeastChance) / kLeastChance);
    return std::clamp(t, -surest, surest);
  }

  // Counts the rows that are classed correctly.
  double Baseline(double t, double y, double /*mean*/) const override { return t > 0 ? y : 1 - y; }

  void AddQuality(const v1::SiteFit& fit, bool own_loss, v1::Quality& quality) const override {
    quality.set_accuracy(fit.baseline() / fit.weight());
    if (own_loss) quality.set_log_loss(quality.mean_deviance() / 2);
  }

 private:
  LogisticShares shares_;
};

}  // namespace

const Family& LogisticFamily() {
  static const Logistic family;
  return family;
}

}  // namespace walkman::model
