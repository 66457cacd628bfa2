#include "fit/alone.h"

#include "fit/limits.h"
#include "fit/participant.h"
#include "model/result/result.h"
#include "model/terms/layout.h"

namespace walkman::fit {
namespace {

constexpr int kMaxOwnSweeps = 300;

v1::Job OwnJob(const v1::Job& pooled) {
  v1::Job job = pooled;
  job.clear_by_site();
  job.clear_update();
  job.clear_beta();
  job.clear_relaxation();
  job.clear_walk();
  job.clear_tol();
  if (table::NameKey(job.cluster()) == formula::kSite) job.clear_cluster(), job.clear_robust();
  return job;
}

// Puts the outcome in the record, and returns the Hessian of the first tour.
absl::StatusOr<solver::Matrix> SolveAlone(const v1::Plan& plan, const v1::Task& task,
                                          model::Site& site, v1::JobRecord& record) {
  const model::Extensions none;
  const int size = model::WalkSize(plan);
  solver::Matrix first_hessian;
  std::unique_ptr<Participant> own;
  TourQuestion question;
  Sums sums;
  Decision decision = TourQuestion{.plan = plan, .x = solver::Vector::Zero(size)};
  for (int sweep = 0; !std::holds_alternative<Ending>(decision); ++sweep) {
    if (auto* check = std::get_if<v1::Check>(&decision)) {
      question.check = std::move(*check);
      WALKMAN_ASSIGN_OR_RETURN(Sums answer, Measure(question.check, own->plan(), site));
      WALKMAN_RETURN_IF_ERROR(Combine(std::move(answer), sums));
    } else {
      question = std::get<TourQuestion>(std::move(decision));
      question.refresh = true;
      if (question.plan) {
        own.reset();
        WALKMAN_ASSIGN_OR_RETURN(model::Problem problem, site.Build(*question.plan));
        own = std::make_unique<Participant>(record.job(), task, none, *question.plan,
                                            std::move(problem), 0, 1,
                                            model::SharedAbilities{.studies = false});
      }
      sums = own->Answer(question);
    }
    if (sweep == 0)
      first_hessian =
          solver::UnpackLower(sums.Of(Total::kCurvature, solver::LowerSize(size)), size);
    decision = Decide(question, sums, own->setting(), own->history(), sweep >= kMaxOwnSweeps);
  }
  v1::Outcome& outcome = *record.mutable_outcome() = std::get<Ending>(decision).outcome;
  *outcome.mutable_end()->mutable_plan() = own->plan();
  model::Store(own->x(), *outcome.mutable_end()->mutable_x());
  record.set_state(outcome.state());
  return first_hessian;
}

}  // namespace

absl::StatusOr<v1::SiteFit> FitAlone(const Setting& setting, const v1::SiteFit& pooled,
                                     model::Site& site) {
  v1::SiteFit fit;
  fit.set_unfitted("too small");
  if (pooled.rows() < 2) return fit;
  v1::Plan plan = setting.plan;
  plan.set_rows(pooled.rows());
  plan.set_weight(pooled.weight());
  plan.clear_whitening();
  plan.mutable_recipe()->clear_random_intercept();
  v1::JobRecord record;
  *record.mutable_job() = OwnJob(setting.job);
  record.add_members();
  WALKMAN_ASSIGN_OR_RETURN(const solver::Matrix hessian,
                           SolveAlone(plan, setting.task, site, record));
  const v1::Plan& end = record.outcome().end().plan();
  if (std::cmp_less_equal(plan.rows(), model::WalkSize(end)) || record.state() == v1::BAD_INPUT)
    return fit;
  if (record.state() != v1::CONVERGED) {
    fit.set_unfitted(record.state() == v1::SEPARATED ? "separated" : "not converged");
    return fit;
  }

  // A site without the reference level compares its levels with another, which is no estimate of
  // the pooled coefficient.
  const model::Layout layout(plan);
  std::vector<solver::Index> aliased;
  for (const uint32_t term : end.aliased()) {
    if (const int slot = layout.Slot(static_cast<int>(term)); slot >= 0) aliased.push_back(slot);
  }
  fit.clear_unfitted();
  *fit.mutable_coefficients() = model::MakeResult(record).coefficients();
  Entanglement entanglement(plan);
  entanglement.Add(hessian, aliased);
  for (const uint32_t coefficient : entanglement.found()) {
    v1::Coefficient& own =
        *fit.mutable_coefficients(static_cast<int>(coefficient) - (layout.intercept() ? 0 : 1));
    own.Clear();
    own.set_aliased(true);
  }
  for (v1::Coefficient& own : *fit.mutable_coefficients()) own.clear_name();
  return fit;
}

}  // namespace walkman::fit
