// Logistic regression: R's binomial family, with the logit link.
#include <algorithm>
#include <cmath>

#include "model/families/family.h"

namespace walkman::model {
namespace {

class Logistic final : public Family {
 public:
  Logistic()
      : Family({.name = "logistic",
                .target = Target::kClasses,
                .ratio = "Odds ratio",
                .separation = "can tell some rows' class without error"}) {}

  const solver::Loss& loss() const override { return solver::LogisticLoss(); }
  double Mean(double t) const override { return 1 / (1 + std::exp(-t)); }

  absl::StatusOr<double> NullIntercept(const TargetSummary& target) const override {
    return std::log(target.odds) - target.exposure;
  }
  bool NullIgnoresOffsets() const override { return true; }

  double HeldOutPredictor(double t) const override {
    constexpr double kLeastChance = 1e-5;  // As in glmnet.
    const double surest = std::log((1 - kLeastChance) / kLeastChance);
    return std::clamp(t, -surest, surest);
  }

  // Counts the rows that are classed correctly.
  double Baseline(double t, double y, double /*mean*/) const override {
    return (t > 0) == (y > 0.5) ? 1 : 0;
  }

  void AddQuality(const v1::SiteFit& fit, bool own_loss, v1::Quality& quality) const override {
    quality.set_accuracy(fit.baseline() / fit.weight());
    if (own_loss) quality.set_log_loss(quality.mean_deviance() / 2);
  }
};

}  // namespace

const Family& LogisticFamily() {
  static const Logistic family;
  return family;
}

}  // namespace walkman::model
