#include "fit/decide.h"
#include "fit/inquiries/tabulation.h"
#include "fit/path.h"
#include "model/families/family.h"
#include "model/survey/plan.h"
#include "model/terms/regularizers.h"
#include "solver/random.h"

namespace walkman::fit {

Ending EndAs(v1::State state, const std::string& message) {
  Ending ending;
  ending.outcome.set_state(state);
  ending.outcome.set_message(message);
  return ending;
}

Ending EndWithoutEstimate(v1::State state, const std::string& message) {
  Ending ending = EndAs(state, message);
  ending.keeps_estimate = false;
  return ending;
}

solver::Vector StartingPoint(const v1::Job& job, const v1::Plan& plan,
                             const solver::Regularizer& regularizer) {
  const int size = model::WalkSize(plan);
  solver::Vector start = solver::Vector::Zero(size);
  if (model::FamilyOf(job).traits().concave) {
    // Zero is stationary, and so is the flat direction for some symmetric data. The columns'
    // spreads are a good guess, once none is quite zero.
    constexpr double kJitter = 0.1;
    constexpr double kLeastSpread = 1e-3;
    solver::Random random(job.seed());
    for (double& entry : start) entry = 1 + kJitter * random.Uniform();
    if (const auto spreads = model::View(plan.deviations()); spreads.size() == size) {
      start.array() *= spreads.array() + kLeastSpread * spreads.mean();
    }
    if (start.isZero(0)) start.setOnes();
    start.stableNormalize();
  }
  return regularizer.Prox(start, solver::Vector::Ones(size));
}

Decision Decide(const SurveyQuestion& question, Sums sums, const v1::Job& job, const v1::Task& task,
                const model::Extensions& extensions, model::SharedAbilities shared) {
  v1::Checkpoint& saved = sums.checkpoint;
  TourQuestion tour;
  if (saved.has_plan() && saved.plan().digest() == sums.survey.digest()) {
    // An earlier epoch walked on these very rows.
    tour.plan = std::move(*saved.mutable_plan());
    if (task.folds() != 0) return PathQuestion{tour.plan, saved.course(), saved.folds()};
    tour.steering = saved.course();
    tour.steering.clear_replans();
    tour.steering.clear_jumps();
    tour.x = model::View(saved.x());
    return tour;
  }
  SurveyQuestion next = question;
  const absl::StatusOr<bool> more =
      model::AskMore(sums.survey, shared, next.categorical, next.readings);
  if (!more.ok()) return EndAs(v1::BAD_INPUT, MessageOf(more.status()));
  if (*more) return next;
  if (model::FamilyOf(job).traits().tabulates)
    return BeginTabulation(sums.survey, job, question.started, shared, question.readings);
  absl::StatusOr<v1::Plan> plan =
      model::MakePlan(std::move(sums.survey), job, shared, question.readings);
  if (!plan.ok()) return EndAs(v1::BAD_INPUT, MessageOf(plan.status()));
  if (saved.has_plan()) {
    plan->add_notes("a site's file changed during the job; the fit is of the new rows");
  }
  tour.steering.set_started(question.started);
  if (task.folds() != 0) return BeginPath(*std::move(plan), tour.steering, task);
  tour.x = StartingPoint(job, *plan, *model::MakeRegularizer(job, *plan, task.l1(0), extensions));
  // Only an unpenalised fit needs exact cross-products to begin with, to find collinear columns.
  if (shared.newton && plan->metric() == v1::Job::FULL &&
      model::TakesNewtonSteps(job, v1::Job::FULL) && !model::IsUnpenalized(job) &&
      !model::FamilyOf(job).loss().quadratic()) {
    tour.newton.set_rough(std::cmp_greater(plan->rows(), tour.x.size()));
  }
  tour.plan = *std::move(plan);
  return tour;
}

}  // namespace walkman::fit
