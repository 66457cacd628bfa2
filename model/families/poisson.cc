// Poisson regression, with the log link.
#include <algorithm>
#include <cmath>

#include "model/families/family.h"

namespace walkman::model {
namespace {

class Poisson final : public Family {
 public:
  Poisson()
      : Family({.name = "poisson",
                .ratio = "Rate ratio",
                .separation = "can single out rows whose counts are all 0",
                .logs_exposure = true,
                .takes_random_intercept = true,
                .equidispersed = true}) {}

  const char* TargetFault(double y) const override {
    return y < 0 ? "a count cannot be negative" : nullptr;
  }

  // The limit keeps the exposures, and their weighted sum, finite.
  const char* OffsetFault(double offset) const override {
    if (std::abs(offset) <= 200) return nullptr;
    return "the offset is beyond 200 in size; it must be the log of the exposure";
  }

  const solver::Loss& loss() const override { return solver::PoissonLoss(); }
  double Mean(double t) const override { return std::exp(t); }
  double Exposure(double offset) const override { return std::exp(offset); }

  absl::StatusOr<double> NullIntercept(const TargetSummary& target) const override {
    if (target.mean == 0) return BadInput("every count in the target is zero");
    return std::log(target.mean / target.exposure);
  }

  double Deviance(double loss, double y) const override {
    return 2 * (y > 0 ? std::max(0.0, loss - y + y * std::log(y)) : loss);
  }

  double LikelihoodConstant(double y, double weight) const override {
    return y > 0 ? 2 * weight * (y - y * std::log(y) + std::lgamma(y + 1)) : 0;
  }
};

}  // namespace

const Family& PoissonFamily() {
  static const Poisson family;
  return family;
}

}  // namespace walkman::model
