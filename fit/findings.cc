#include "fit/findings.h"

#include "absl/strings/str_format.h"
#include "fit/inquiries/mixed.h"
#include "fit/inquiries/ranking.h"
#include "fit/score_bins.h"
#include "fit/summary.h"
#include "model/job.h"
#include "model/terms/layout.h"
#include "model/terms/regularizers.h"
#include "solver/penalty.h"

namespace walkman::fit {

Ending Conclude(v1::State state, const ClosedTour& tour, const Setting& setting,
                const Steering& steering) {
  const std::string stalled = absl::StrFormat(
      "the optimality stays near %.1e and cannot be shown to meet --tol; some columns are nearly "
      "collinear%s, or the tolerance is too fine for rounding",
      steering.optimality(), setting.method.may_separate() ? " or separate the rows" : "");
  Ending ending = EndAs(state, state == v1::STALLED ? stalled : "");
  v1::Outcome& outcome = ending.outcome;
  const Sums& sums = tour.sums;
  *outcome.mutable_end()->mutable_course() = steering;
  outcome.set_measured(true);
  *outcome.mutable_sites() = UnpackFits(sums.fits);
  if (setting.job.private_() && !outcome.sites().empty()) {
    *outcome.mutable_pooled() = outcome.sites(0);
    outcome.clear_sites();
  }
  outcome.set_null_deviance(sums.Of(Total::kNullDeviance));
  outcome.set_likelihood_constant(sums.Of(Total::kLikelihoodConstant));
  outcome.set_held_out_weight(sums.Of(Total::kHeldOutWeight));
  if (outcome.state() == v1::CONVERGED && setting.method.full() &&
      model::IsUnpenalized(setting.job)) {
    AddCovariance(tour, setting, outcome);
  }
  if (setting.job.l1_auto()) {
    const auto& penalty = dynamic_cast<const solver::Penalty&>(setting.regularizer);
    const auto scales = penalty.options().scales.array();
    const solver::Vector gradient = sums.Of(Total::kGradient, setting.method.size());
    // A column with no spread has the least scale, and a gradient that is only rounding.
    outcome.set_l1_ceiling((scales > 10 * model::kLeastPenaltyScale)
                               .select(gradient.array().abs() / scales, 0)
                               .maxCoeff());
  }
  return ending;
}

Decision Converge(const ClosedTour& tour, const Setting& setting, const Steering& steering,
                  bool out_of_hops) {
  const solver::Vector& x = tour.question.x;
  if (setting.plan.recipe().random_intercept()) return BeginMixed(x, setting, steering);
  Ending ending = Conclude(v1::CONVERGED, tour, setting, steering);
  if (!WantsScores(setting)) return ending;
  v1::MixedStep::Point point;
  model::Store(x, *point.mutable_x());
  return Rank(std::move(ending.outcome), std::move(point), tour.sums.scores, setting, out_of_hops);
}

}  // namespace walkman::fit
