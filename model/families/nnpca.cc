// Non-negative PCA: the direction w ≥ 0 of unit length along which the rows are largest.
#include "model/families/family.h"

namespace walkman::model {
namespace {

class Nnpca final : public Family {
 public:
  Nnpca() : Family({.name = "nnpca", .target = Target::kNone, .concave = true}) {}

  absl::Status CheckJob(const v1::Job& job) const override {
    if (job.l1() > 0 || job.l2() > 0 || job.standardize() || !job.regularizer().empty()) {
      return BadInput("nnpca takes no --l1, --l2, --standardize or --regularizer");
    }
    if (job.metric() == v1::Job::FULL) return BadInput("--metric full does not work with nnpca");
    return absl::OkStatus();
  }

  const solver::Loss& loss() const override { return solver::VarianceLoss(); }
  double Mean(double t) const override { return t; }
  absl::StatusOr<double> NullIntercept(const TargetSummary& /*target*/) const override { return 0; }

  std::unique_ptr<solver::Regularizer> Constraint() const override {
    return std::make_unique<solver::NonNegativeBall>();
  }
};

}  // namespace

const Family& NnpcaFamily() {
  static const Nnpca family;
  return family;
}

}  // namespace walkman::model
