// Cox's proportional hazards, with a baseline hazard for each site or each stratum within one.
#include <cmath>

#include "model/families/family.h"

namespace walkman::model {
namespace {

class Cox final : public Family {
 public:
  Cox()
      : Family({.name = "cox",
                .target = Target::kEvents,
                .ratio = "Hazard ratio",
                .separation = "can single out rows that have no event while others do"}) {}

  absl::Status CheckJob(const v1::Job& job) const override {
    return job.l1_auto() ? BadInput("--l1 auto does not work with --model cox; give --l1 a number")
                         : absl::OkStatus();
  }

  // The partial likelihood is this loss with the best baseline hazard as its offset.
  const solver::Loss& loss() const override { return solver::PoissonLoss(); }
  double Mean(double t) const override { return std::exp(t); }
  absl::StatusOr<double> NullIntercept(const TargetSummary& /*target*/) const override { return 0; }

  // Rows have no loss of their own to take a mean of. A site's baseline is its events.
  void AddQuality(const v1::SiteFit& fit, bool /*own_loss*/, v1::Quality& quality) const override {
    quality.clear_mean_deviance();
    quality.clear_mean_residual();
    quality.set_events(std::round(fit.baseline() * 1e6) / 1e6);
  }
};

}  // namespace

const Family& CoxFamily() {
  static const Cox family;
  return family;
}

}  // namespace walkman::model
