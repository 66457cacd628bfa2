#include "fit/alone.h"

#include "fit/limits.h"
#include "fit/participant.h"
#include "fit/sandwich_check.h"
#include "model/families/family.h"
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

// Those that one site's rows could estimate, which are all but the terms in .site.
int CountOwnCoefficients(const v1::Plan& plan) {
  const auto is_site = [](const model::Effect::Part& part) {
    return part.feature->column() == formula::kSite;
  };
  int count = model::WalkSize(plan);
  for (const model::Effect& effect : model::EffectsOf(plan.recipe()))
    count -= std::ranges::any_of(effect.parts, is_site) ? effect.count : 0;
  return count;
}

struct OwnSolution {
  solver::Matrix first_hessian;  // That of the first tour.
  std::vector<int> no_variance;  // See sandwich_check.h.
};

std::vector<int> OwnWithNoVariance(const Sums& sums, const Setting& setting) {
  const auto gram = [&](Total total) { return setting.method.GramIn(sums, total).full; };
  const solver::Matrix information = sums.Has(Total::kInformation)
                                         ? gram(Total::kInformation)
                                         : gram(Total::kCurvature) + gram(Total::kFrailCurvature);
  return CoefficientsWithNoVariance(solver::Inverted(information), sums, setting);
}

// Puts the outcome in the record.
absl::StatusOr<OwnSolution> SolveAlone(const v1::Plan& plan, const v1::Task& task,
                                       model::Site& site, v1::JobRecord& record) {
  const model::Extensions none;
  const int size = model::WalkSize(plan);
  OwnSolution solution;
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
      solution.first_hessian =
          solver::UnpackLower(sums.Of(Total::kCurvature, solver::LowerSize(size)), size);
    decision = Decide(question, sums, own->setting(), own->history(), sweep >= kMaxOwnSweeps);
  }
  v1::Outcome& outcome = *record.mutable_outcome() = std::get<Ending>(decision).outcome;
  *outcome.mutable_end()->mutable_plan() = own->plan();
  model::Store(own->x(), *outcome.mutable_end()->mutable_x());
  record.set_state(outcome.state());
  if (outcome.state() == v1::CONVERGED && sums.Has(Total::kMeat))
    solution.no_variance = OwnWithNoVariance(sums, own->setting());
  return solution;
}

}  // namespace

absl::StatusOr<v1::SiteFit> FitAlone(const Setting& setting, const v1::SiteFit& pooled,
                                     model::Site& site) {
  v1::SiteFit fit;
  fit.set_unfitted("too small");
  // A row of counts stands for many people, and its variance needs no spare rows to estimate it.
  const model::Family& family = model::FamilyOf(setting.job);
  const bool may_saturate =
      setting.diagnostics && family.traits().known_dispersion && !family.has_events();
  if (pooled.rows() < (may_saturate ? 1 : 2)) return fit;
  v1::Plan plan = setting.plan;
  plan.set_rows(pooled.rows());
  plan.set_weight(pooled.weight());
  plan.clear_whitening();
  plan.mutable_recipe()->clear_random_intercept();
  v1::JobRecord record;
  *record.mutable_job() = OwnJob(setting.job);
  record.add_members();
  WALKMAN_ASSIGN_OR_RETURN(const OwnSolution solution,
                           SolveAlone(plan, setting.task, site, record));
  const v1::Plan& end = record.outcome().end().plan();
  const bool saturated = std::cmp_less_equal(plan.rows(), model::WalkSize(end));
  // Saturated rows of one class each are separated only for being so few.
  const bool counts = may_saturate && plan.recipe().labels().empty();
  if ((saturated && !counts) || record.state() == v1::BAD_INPUT) return fit;
  if (record.state() != v1::CONVERGED) {
    if (saturated && std::cmp_less(plan.rows(), CountOwnCoefficients(plan))) return fit;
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
  *fit.mutable_coefficients() = model::MakeResult(record).coefficients();
  // An error that is only rounding would outweigh every other site's estimate.
  for (const int k : setting.diagnostics ? solution.no_variance : std::vector<int>()) {
    v1::Coefficient& own = *fit.mutable_coefficients(k);
    own.clear_std_error(), own.clear_statistic(), own.clear_p_value();
    own.clear_lower(), own.clear_upper();
  }
  Entanglement entanglement(plan);
  entanglement.Add(solution.first_hessian, aliased);
  for (const uint32_t coefficient : entanglement.found()) {
    v1::Coefficient& own =
        *fit.mutable_coefficients(static_cast<int>(coefficient) - (layout.intercept() ? 0 : 1));
    own.Clear();
    own.set_aliased(true);
  }
  for (v1::Coefficient& own : *fit.mutable_coefficients()) own.clear_name(), own.clear_label();
  if (saturated && std::ranges::all_of(fit.coefficients(), &v1::Coefficient::aliased)) {
    fit.clear_coefficients();
  } else {
    fit.clear_unfitted();
  }
  return fit;
}

}  // namespace walkman::fit
