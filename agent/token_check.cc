#include "agent/token_check.h"

#include <algorithm>

#include "fit/inquiries/inquiry.h"
#include "fit/packing.h"
#include "fit/path.h"
#include "fit/score_bins.h"
#include "fit/separation.h"
#include "fit/working_set.h"
#include "model/families/family.h"
#include "model/job.h"
#include "model/limits.h"
#include "model/result/result.h"
#include "model/survey/survey.h"
#include "model/terms/layout.h"
#include "model/vectors.h"

namespace walkman::agent {
namespace {

absl::Status Malformed(const char* what) { return BadInput("the token's ", what, " is malformed"); }

bool AllFinite(std::initializer_list<double> values) {
  return std::ranges::all_of(values, [](double value) { return std::isfinite(value); });
}

enum class Empty { kRefused, kAllowed };

absl::Status CheckNumbers(const char* name, const model::Numbers& numbers, int64_t size,
                          Empty empty) {
  if (numbers.size() != size && !(numbers.empty() && empty == Empty::kAllowed)) {
    return BadInput("the token's ", name, " has ", numbers.size(), " numbers; the job needs ",
                    size);
  }
  if (model::View(numbers).allFinite()) return absl::OkStatus();
  return BadInput("the token's ", name, " holds a value that is not finite");
}

int CurvatureSize(const v1::Plan& plan, const v1::Newton& question = {}) {
  const int size = model::WalkSize(plan);
  if (plan.metric() == v1::Job::SPARSE) return 0;
  return model::HasCrossProducts(plan.metric()) ? fit::Packing(size, question).PackedSize() : size;
}

absl::Status CheckMatrix(const v1::SparseTotal& total, const v1::Plan& plan) {
  const uint64_t size = plan.metric() == v1::Job::SPARSE ? model::WalkSize(plan) : 0;
  uint64_t place = 0;
  for (int k = 0; k < total.steps_size(); ++k) {
    place += total.steps(k);
    if ((k > 0 && total.steps(k) == 0) || std::max(place, total.steps(k)) >= size * size ||
        place % size < place / size) {
      return Malformed("sparse curvature");
    }
  }
  return CheckNumbers("sparse curvature", total.values(), total.steps_size(), Empty::kRefused);
}

absl::Status CheckNewton(const v1::Newton& question, const v1::Plan& plan) {
  const auto& chosen = question.in_play();
  const int size = model::WalkSize(plan);
  const bool listed = !chosen.empty() && chosen.size() <= model::kMaxFullMetricSize;
  const bool sound =
      (plan.metric() == v1::Job::WORKING_SET ? listed && std::cmp_equal(question.size(), size)
                                             : question.size() == 0 && !question.inner()) &&
      std::ranges::adjacent_find(chosen, std::greater_equal()) == chosen.end() &&
      (chosen.empty() || std::cmp_less(*chosen.rbegin(), size)) && std::isfinite(question.fall()) &&
      question.fall() >= 0 && question.damping() >= 0 && question.damping() <= 1;
  return sound ? absl::OkStatus() : Malformed("Newton step");
}

// Of x as it travels with a sound question.
int StoredSize(const v1::Newton& question, const v1::Plan& plan) {
  return question.size() != 0 ? question.in_play_size() : model::WalkSize(plan);
}

absl::Status CheckFolds(const fit::FoldPaths& folds, const v1::Plan& plan, const v1::Task& task) {
  if (std::cmp_not_equal(folds.size(), task.folds())) return Malformed("list of folds");
  for (const v1::FoldPath& fold : folds) {
    if (std::cmp_greater(fold.begun(), task.l1_size()) || !(fold.share() >= 0) ||
        std::cmp_greater(fold.end(), task.l1_size()) ||
        !AllFinite({fold.share(), fold.held_out_weight()})) {
      return Malformed("fold");
    }
    const auto begun = static_cast<int>(fold.begun());
    WALKMAN_RETURN_IF_ERROR(CheckNumbers("fold", fold.held_out(), begun, Empty::kRefused));
    WALKMAN_RETURN_IF_ERROR(
        CheckNumbers("fold", fold.deviations(), plan.deviations_size(), Empty::kAllowed));
    int64_t last = -1;
    for (const v1::FoldPath::Point& point : fold.points()) {
      if (point.index() <= std::exchange(last, point.index()) || last >= begun) {
        return Malformed("path");
      }
      WALKMAN_RETURN_IF_ERROR(CheckNewton(point.newton(), plan));
      const int size = StoredSize(point.newton(), plan);
      WALKMAN_RETURN_IF_ERROR(CheckNumbers("x", point.x(), size, Empty::kRefused));
      WALKMAN_RETURN_IF_ERROR(CheckNumbers("stride", point.stride(), size, Empty::kAllowed));
    }
  }
  return absl::OkStatus();
}

absl::Status CheckPathSums(const v1::PathPhase& path, int size) {
  using fit::Total;
  const std::map<Total, int64_t> shape = fit::PathShape(path.folds(), size);
  const std::pair<Total, const model::Numbers&> totals[] = {
      {Total::kMoments, path.moments()},     {Total::kLoss, path.losses()},
      {Total::kGradient, path.gradients()},  {Total::kCurvature, path.curvatures()},
      {Total::kOverflows, path.overflows()}, {Total::kHeldOutDeviance, path.held_out()}};
  for (const auto& [total, numbers] : totals) {
    WALKMAN_RETURN_IF_ERROR(CheckNumbers("path", numbers, shape.at(total), Empty::kAllowed));
  }
  return absl::OkStatus();
}

absl::Status CheckCourse(const v1::Course& c, const v1::Task& task) {
  const bool sound =
      AllFinite({c.started(), c.beta(), c.beta_floor(), c.trigger(), c.start_objective(),
                 c.objective(), c.best_objective(), c.optimality(), c.best_step(), c.flatness()}) &&
      c.beta() >= 0 && c.relaxation() >= 0 && c.relaxation() < 2 && c.flatness() <= 1 &&
      (c.beta() == 0 || c.flatness() > 0) && c.held_out_size() < task.l1_size() &&
      model::View(c.held_out()).allFinite();
  return sound ? absl::OkStatus() : Malformed("course");
}

bool SoundLevels(const google::protobuf::RepeatedPtrField<v1::Survey::Level>& levels, int limit) {
  return levels.size() <= limit && std::ranges::all_of(levels, [](const v1::Survey::Level& level) {
           return level.name().size() <= model::kMaxLabelBytes && std::isfinite(level.code()) &&
                  std::isfinite(level.weight()) && level.weight() >= 0;
         });
}

bool SoundColumn(const v1::Survey::Column& column) {
  return AllFinite({model::SizeOf(column.least()), model::SizeOf(column.most()),
                    column.moments().mean(), column.moments().squares()}) &&
         column.moments().squares() >= 0 && SoundLevels(column.levels(), model::kMaxLevels);
}

bool SoundCoding(const v1::Survey::Coding& coding) {
  return SoundLevels(coding.levels(), model::kMaxLevels);
}

absl::Status CheckFurtherQuestion(const v1::Check& check, const v1::Plan& plan, int size) {
  if (check.rays().empty() == check.direction().empty() || check.rays_size() > fit::kMaxRays ||
      !AllFinite({check.residual_polynomial(), check.direction_polynomial()})) {
    return Malformed("check");
  }
  for (const v1::Check::Ray& ray : check.rays()) {
    const int terms = model::CountTerms(plan.recipe());
    WALKMAN_RETURN_IF_ERROR(CheckNumbers("ray", ray.coefficients(), 1 + terms, Empty::kRefused));
  }
  for (const model::Numbers* counts : {&check.helped(), &check.harmed()}) {
    WALKMAN_RETURN_IF_ERROR(CheckNumbers("check", *counts, check.rays_size(), Empty::kAllowed));
  }
  if (check.direction().empty()) size = 0;
  for (const model::Numbers* numbers : {&check.direction(), &check.step(), &check.residual()}) {
    WALKMAN_RETURN_IF_ERROR(CheckNumbers("check", *numbers, size, Empty::kRefused));
  }
  return CheckNumbers("product", check.product(), size, Empty::kAllowed);
}

bool SoundInteraction(const v1::Survey::Interaction& interaction) {
  return std::ranges::all_of(interaction.cells(), [](const v1::Survey::Interaction::Cell& cell) {
    return AllFinite({cell.weight(), cell.moments().mean(), cell.moments().squares()}) &&
           cell.weight() >= 0 && cell.moments().squares() >= 0;
  });
}

// Under --by-site, a site's fit has its own coefficients too.
size_t MostFitBytes(const v1::Plan& plan, const v1::Job& job, int agents) {
  constexpr size_t kEach = 128;
  return kEach * agents * (job.by_site() ? 2 + model::CountTerms(plan.recipe()) : 1);
}

absl::Status CheckInquirySums(const v1::InquiryPhase& inquiry, const v1::Plan& plan,
                              const v1::Job& job, int agents) {
  if (inquiry.packed_sites().size() > MostFitBytes(plan, job, agents) ||
      !fit::IsSound(inquiry.scores())) {
    return Malformed("inquiry");
  }
  return CheckNumbers("inquiry", inquiry.totals(), fit::CountTotals(inquiry, plan, job),
                      Empty::kAllowed);
}

absl::Status CheckTourSums(const v1::TourPhase& tour, const v1::Plan& plan, const v1::Job& job,
                           int agents) {
  const int size = model::WalkSize(plan);
  const int packed = CurvatureSize(plan, tour.newton());
  WALKMAN_RETURN_IF_ERROR(CheckNumbers("gradient", tour.gradient(),
                                       fit::GradientSize(size, tour.newton()), Empty::kAllowed));
  WALKMAN_RETURN_IF_ERROR(CheckNumbers("pull", tour.pull(), size, Empty::kAllowed));
  WALKMAN_RETURN_IF_ERROR(CheckNumbers("spread", tour.spread(), size, Empty::kAllowed));
  WALKMAN_RETURN_IF_ERROR(CheckNumbers("duals", tour.duals(), size, Empty::kAllowed));
  WALKMAN_RETURN_IF_ERROR(CheckNumbers("curvature", tour.curvature(), packed, Empty::kAllowed));
  WALKMAN_RETURN_IF_ERROR(
      CheckNumbers("curvature", tour.frail_curvature(), packed, Empty::kAllowed));
  WALKMAN_RETURN_IF_ERROR(
      CheckNumbers("curvature", tour.intercept_curvature(), size, Empty::kAllowed));
  for (const model::Numbers* matrix : {&tour.information(), &tour.meat()}) {
    WALKMAN_RETURN_IF_ERROR(
        CheckNumbers("covariance", *matrix, solver::LowerSize(size), Empty::kAllowed));
  }
  for (const v1::SparseTotal* matrix :
       {&tour.sparse_curvature(), &tour.sparse_frail_curvature(), &tour.sparse_information()}) {
    WALKMAN_RETURN_IF_ERROR(CheckMatrix(*matrix, plan));
  }
  const auto& rough = tour.rough_curvature();
  if (!rough.empty()) {
    WALKMAN_RETURN_IF_ERROR(
        CheckNumbers("curvature", {rough.begin(), rough.end()}, packed, Empty::kRefused));
    if (!tour.newton().rough() || tour.certify() || !tour.curvature().empty())
      return Malformed("tour");
  }
  if (tour.has_check()) WALKMAN_RETURN_IF_ERROR(CheckFurtherQuestion(tour.check(), plan, size));
  if (!AllFinite({tour.frailty(), tour.loss(), tour.lipschitz(), tour.held_out_deviance(),
                  tour.reach(), tour.clusters()}) ||
      !fit::IsSound(tour.scores()) || tour.sites_size() > agents ||
      tour.packed_sites().size() > MostFitBytes(plan, job, agents)) {
    return Malformed("tour");
  }
  return absl::OkStatus();
}

}  // namespace

absl::Status CheckCheckpoint(const v1::Checkpoint& checkpoint, const v1::Task& task) {
  if (checkpoint.has_plan()) WALKMAN_RETURN_IF_ERROR(model::ValidatePlan(checkpoint.plan()));
  const int size = checkpoint.has_plan() ? model::WalkSize(checkpoint.plan()) : 0;
  WALKMAN_RETURN_IF_ERROR(CheckNumbers("checkpoint", checkpoint.x(), size, Empty::kRefused));
  if (checkpoint.has_plan()) {
    WALKMAN_RETURN_IF_ERROR(CheckFolds(checkpoint.folds(), checkpoint.plan(), task));
  }
  return CheckCourse(checkpoint.course(), task);
}

absl::Status CheckSurveyPhase(const v1::SurveyPhase& phase, const v1::Task& task) {
  const v1::Survey& survey = phase.survey();
  const bool sound = AllFinite({survey.weight(), survey.exposure()}) && survey.weight() >= 0 &&
                     std::ranges::all_of(survey.features(), SoundColumn) &&
                     SoundColumn(survey.target()) && SoundColumn(survey.by()) &&
                     std::ranges::all_of(survey.interactions(), SoundInteraction) &&
                     SoundLevels(survey.folds(), model::kMaxFolds) &&
                     std::ranges::all_of(survey.codings(), SoundCoding) &&
                     phase.readings_size() <= model::kMaxDenseTerms &&
                     phase.categorical_size() <= model::kMaxDenseTerms &&
                     survey.sparse_means_size() <= model::kMaxSparseWidth + 1 &&
                     survey.used_indices().size() <= model::kMaxSparseWidth / 8 + 1 &&
                     model::View(survey.sparse_means()).allFinite();
  if (!sound) return Malformed("survey");
  WALKMAN_RETURN_IF_ERROR(
      CheckNumbers("survey", survey.sparse_squares(), survey.sparse_means_size(), Empty::kRefused));
  return CheckCheckpoint(phase.checkpoint(), task);
}

absl::Status CheckTourPhase(const v1::TourPhase& tour, const v1::Plan& plan, const v1::Job& job,
                            const v1::Task& task, int agents) {
  if (tour.has_plan()) WALKMAN_RETURN_IF_ERROR(model::ValidatePlan(plan));
  if (tour.has_plan() && model::HasCrossProducts(plan.metric()) &&
      !model::MayTakeMetric(job, plan.metric())) {
    return Malformed("metric");
  }
  // Sites measure a partial likelihood only for Newton's steps, and describe rows only in
  // inquiries.
  const model::Family& family = model::FamilyOf(job);
  if (family.traits().tabulates || (family.has_events() && plan.metric() != v1::Job::FULL))
    return Malformed("tour");
  const bool working_set = plan.metric() == v1::Job::WORKING_SET;
  WALKMAN_RETURN_IF_ERROR(CheckNewton(tour.newton(), plan));
  WALKMAN_RETURN_IF_ERROR(
      CheckNumbers("x", tour.x(), StoredSize(tour.newton(), plan), Empty::kRefused));
  if ((tour.newton().inner() || tour.newton().damping() != 0) && tour.certify())
    return Malformed("tour");
  const bool partial = !tour.newton().in_play().empty();
  if (!std::isfinite(tour.movement()) || (tour.has_plan() && !tour.refresh()) ||
      (partial && (model::IsUnpenalized(job) || (plan.metric() != v1::Job::FULL && !working_set) ||
                   !tour.refresh()))) {
    return Malformed("tour");
  }
  WALKMAN_RETURN_IF_ERROR(CheckTourSums(tour, plan, job, agents));
  return CheckCourse(tour.course(), task);
}

absl::Status CheckPathPhase(const v1::PathPhase& path, const v1::Plan& plan, const v1::Task& task) {
  if (path.has_plan()) WALKMAN_RETURN_IF_ERROR(model::ValidatePlan(plan));
  if (plan.metric() != v1::Job::FULL && plan.metric() != v1::Job::WORKING_SET)
    return Malformed("metric");
  WALKMAN_RETURN_IF_ERROR(CheckFolds(path.folds(), plan, task));
  WALKMAN_RETURN_IF_ERROR(CheckPathSums(path, model::WalkSize(plan)));
  return CheckCourse(path.course(), task);
}

absl::Status CheckInquiryPhase(const v1::InquiryPhase& inquiry, const v1::Plan& plan,
                               const v1::Job& job, const v1::Task& task, int agents) {
  if (inquiry.has_plan()) WALKMAN_RETURN_IF_ERROR(model::ValidatePlan(plan));
  const v1::Checkpoint& end = inquiry.outcome().end();
  if (inquiry.has_plan() != inquiry.has_tabulation() || !fit::IsSound(inquiry, plan, job) ||
      end.has_plan() || inquiry.has_ranking() != inquiry.has_outcome()) {
    return Malformed("inquiry");
  }
  WALKMAN_RETURN_IF_ERROR(CheckNumbers("x", end.x(), model::WalkSize(plan), Empty::kAllowed));
  if (inquiry.has_outcome()) {
    v1::Outcome whole = inquiry.outcome();
    *whole.mutable_end()->mutable_plan() = plan;
    *whole.mutable_end()->mutable_x() = inquiry.ranking().point().x();
    WALKMAN_RETURN_IF_ERROR(model::ValidateOutcome(whole, agents));
  }
  WALKMAN_RETURN_IF_ERROR(CheckInquirySums(inquiry, plan, job, agents));
  return CheckCourse(inquiry.course(), task);
}

absl::Status CheckSums(const v1::Token& token, const v1::Plan& plan, const v1::Job& job,
                       int agents) {
  if (token.has_inquiry()) return CheckInquirySums(token.inquiry(), plan, job, agents);
  return token.has_path() ? CheckPathSums(token.path(), model::WalkSize(plan))
                          : CheckTourSums(token.tour(), plan, job, agents);
}

absl::Status CheckWalkPhase(const v1::WalkPhase& walk, int size, const v1::Plan& plan,
                            const v1::Task& task) {
  WALKMAN_RETURN_IF_ERROR(CheckNumbers("sum", walk.sum(), size, Empty::kRefused));
  if (!std::isfinite(walk.movement())) return Malformed("movement");
  if (!walk.has_briefing()) return absl::OkStatus();
  if (!(walk.briefing().course().beta() > 0)) return Malformed("beta");
  WALKMAN_RETURN_IF_ERROR(
      CheckNumbers("curvature", walk.briefing().curvature(), CurvatureSize(plan), Empty::kAllowed));
  return CheckCourse(walk.briefing().course(), task);
}

}  // namespace walkman::agent
