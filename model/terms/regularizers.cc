#include "model/terms/regularizers.h"

#include "model/families/family.h"
#include "solver/penalty.h"

namespace walkman::model {
namespace {

using solver::Vector;

// The usual choices, which ncvreg makes too.
constexpr double kMcpGamma = 3;
constexpr double kScadGamma = 3.7;

// Shows a user's regulariser the file's units, and hides the intercept from it.
class InFileUnits final : public solver::Regularizer {
 public:
  InFileUnits(std::shared_ptr<const solver::Regularizer> inner, Vector scales)
      : inner_(std::move(inner)), scales_(std::move(scales)) {}

  double Value(const Vector& x) const override {
    return inner_->Value(x.tail(scales_.size()).cwiseQuotient(scales_));
  }

  Vector Prox(const Vector& centre, const Vector& stiffness) const override {
    const solver::Index size = scales_.size();
    const Vector answer = inner_->Prox(centre.tail(size).cwiseQuotient(scales_),
                                       stiffness.tail(size).cwiseProduct(scales_.cwiseAbs2()));
    if (answer.size() != size) return Vector::Constant(centre.size(), std::nan(""));
    Vector x = centre;
    x.tail(size) = answer.cwiseProduct(scales_);
    return x;
  }

 private:
  std::shared_ptr<const solver::Regularizer> inner_;
  Vector scales_;
};

}  // namespace

std::unique_ptr<solver::Regularizer> MakeRegularizer(const v1::Job& job, const v1::Plan& plan,
                                                     double l1, const Extensions& extensions) {
  if (auto constraint = FamilyOf(job).Constraint()) return constraint;
  const Layout layout(plan);
  const bool custom = !job.regularizer().empty();
  const bool standardize = job.standardize() && !plan.deviations().empty();
  Vector scales = Vector::Zero(layout.size());
  for (int term = 0; term < layout.terms(); ++term) {
    if (layout.Slot(term) < 0) continue;
    const double unit = standardize ? std::max(plan.deviations(term), kLeastPenaltyScale) : 1;
    scales[layout.Slot(term)] = custom ? layout.Scale(term) : unit / layout.Scale(term);
  }
  if (custom) {
    return std::make_unique<InFileUnits>(extensions.regularizers.at(job.regularizer()),
                                         scales.tail(layout.size() - (layout.intercept() ? 1 : 0)));
  }
  solver::Penalty::Options options{std::move(scales), l1, job.l2(), job.non_negative()};
  if (job.penalty() != v1::Job::LASSO) {
    const bool mcp = job.penalty() == v1::Job::MCP;
    options.shape = mcp ? solver::Penalty::Shape::kMcp : solver::Penalty::Shape::kScad;
    options.gamma = job.gamma() != 0 ? job.gamma() : (mcp ? kMcpGamma : kScadGamma);
  }
  return std::make_unique<solver::Penalty>(std::move(options));
}

}  // namespace walkman::model
