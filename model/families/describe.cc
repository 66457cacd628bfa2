// A paper's Table 1. The figures come from fit/inquiries/tabulation.h.
#include "model/families/family.h"

namespace walkman::model {
namespace {

class Describe final : public Family {
 public:
  Describe()
      : Family(
            {.name = "describe", .target = Target::kNone, .predicts = false, .tabulates = true}) {}

  absl::Status CheckJob(const v1::Job& job) const override {
    const bool penalty = job.l1() > 0 || job.l2() > 0 || job.standardize() || job.non_negative() ||
                         !job.regularizer().empty();
    if (!penalty && job.weights().empty() && job.reference().empty()) return absl::OkStatus();
    return BadInput("--model describe takes no --weights, --reference or penalty");
  }

  const solver::Loss& loss() const override { return solver::SquaredLoss(); }
  double Mean(double t) const override { return t; }
  absl::StatusOr<double> NullIntercept(const TargetSummary& /*target*/) const override { return 0; }
};

}  // namespace

const Family& DescribeFamily() {
  static const Describe family;
  return family;
}

}  // namespace walkman::model
