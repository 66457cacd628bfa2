#include "agent/site_work.h"

#include <algorithm>

#include "agent/sent_kinds.h"
#include "agent/token_check.h"
#include "agent/wire.h"
#include "base/text.h"
#include "fit/alone.h"
#include "fit/inquiries/inquiry.h"
#include "fit/inquiries/tabulation.h"
#include "fit/path.h"
#include "fit/pilot.h"
#include "fit/working_set.h"
#include "model/job.h"
#include "model/survey/survey.h"
#include "model/terms/layout.h"

namespace walkman::agent {
namespace {

fit::Ending EndForBadSums(const absl::Status& fault) {
  return fit::EndAs(v1::FAILED, "a branch's sums are malformed: " + MessageOf(fault));
}

}  // namespace

SiteWork::SiteWork(const model::SiteOptions& options, const v1::Job& job, const v1::Task& task,
                   int self, int agents, model::SharedAbilities shared, AuditLog* audit)
    : options_(options),
      job_(job),
      task_(task),
      self_(self),
      agents_(agents),
      shared_(shared),
      audit_(audit),
      cleared_(audit != nullptr ? absl::InternalError("the job is not in the audit log")
                                : absl::OkStatus()),
      site_(options, job, task, shared) {}

void SiteWork::Prepare() {
  const absl::StatusOr<v1::Survey>& survey = site_.Survey({});
  if (audit_ == nullptr) return;
  cleared_ = survey.ok() ? audit_->Begin(survey->rows()) : survey.status();
  if (!cleared_.ok()) cleared_ = audit_->Refuse(cleared_);
  if (progress().fingerprint != 0) audit_->Count("a hash of the file", sizeof(uint64_t));
}

void SiteWork::AskFirst(v1::Token& token, double now) const {
  Load(fit::SurveyQuestion{{}, now}, token);
}

bool SiteWork::CanFollow(const v1::Token& token) const {
  if (token.has_survey()) return true;
  const bool has_toured = attended_.tour >= 0;
  if (token.has_inquiry()) return attended_.surveyed && (token.inquiry().has_plan() || has_toured);
  if (token.has_path()) return attended_.surveyed && (token.path().has_plan() || has_toured);
  if (token.has_tour()) {
    const v1::TourPhase& tour = token.tour();
    if (tour.has_check()) return attended_.tour == tour.course().tours() && !attended_.briefed;
    const bool in_step = has_toured && attended_.tour + 1 >= tour.course().tours();
    return attended_.surveyed && (tour.has_plan() || in_step) &&
           (tour.refresh() || tour.has_newton() || attended_.has_curvature);
  }
  if (!token.walk().has_briefing()) return attended_.briefed;
  const v1::Briefing& briefing = token.walk().briefing();
  return has_toured && briefing.course().tours() == attended_.tour + 1 &&
         (!briefing.curvature().empty() || attended_.has_curvature);
}

const v1::Plan* SiteWork::PlanOf(const v1::Token& token) const {
  if (token.inquiry().has_plan()) return &token.inquiry().plan();
  if (token.path().has_plan()) return &token.path().plan();
  if (token.tour().has_plan() && !token.tour().has_check()) return &token.tour().plan();
  return CanFollow(token) ? &participant_->plan() : nullptr;
}

bool SiteWork::IsNewton(const v1::Plan& plan) const {
  return (shared_.newton && model::TakesNewtonSteps(job_, plan.metric())) ||
         (shared_.wide && model::TakesQuasiNewtonSteps(job_, plan.metric()));
}

absl::Status SiteWork::Check(const v1::Token& token) const {
  if (token.has_survey()) return CheckSurveyPhase(token.survey(), task_);
  const v1::Plan* plan = PlanOf(token);
  // Without the plan there is nothing to check against, and nothing will look inside.
  if (plan == nullptr) return absl::OkStatus();
  if (token.has_inquiry()) return CheckInquiryPhase(token.inquiry(), *plan, job_, task_, agents_);
  if (protocol::AsksForUpdate(token) != IsNewton(*plan) ||
      token.has_path() != (task_.folds() != 0)) {
    return BadInput("the token's phase is not one of this job's");
  }
  if (token.has_path()) return CheckPathPhase(token.path(), *plan, task_);
  if (token.has_tour()) return CheckTourPhase(token.tour(), *plan, job_, task_, agents_);
  return CheckWalkPhase(token.walk(), participant_->method().size(), *plan, task_);
}

absl::Status SiteWork::Adopt(const v1::Plan& plan) {
  if (participant_ != nullptr &&
      participant_->plan().SerializeAsString() == plan.SerializeAsString()) {
    return absl::OkStatus();
  }
  participant_.reset();
  attended_ = {.surveyed = attended_.surveyed};
  restored_.clear_plan();
  restored_.clear_x();
  restored_.clear_folds();
  folds_.Clear();
  own_fit_.reset();
  WALKMAN_ASSIGN_OR_RETURN(model::Problem problem, site_.Build(plan));
  participant_ = std::make_unique<fit::Participant>(job_, task_, options_.extensions, plan,
                                                    std::move(problem), self_, agents_, shared_);
  return absl::OkStatus();
}

absl::StatusOr<fit::Sums> SiteWork::Measure(const v1::SurveyPhase& phase) {
  absl::StatusOr<fit::Sums> sums = fit::Measure(QuestionIn(phase), site_, Save());
  attended_.surveyed = sums.ok();
  return sums;
}

absl::StatusOr<fit::Sums> SiteWork::Measure(const v1::TourPhase& phase) {
  if (!phase.check().rays().empty())
    return fit::Measure(phase.check(), participant_->plan(), site_);
  if (phase.has_check()) return participant_->Answer(QuestionIn(phase));
  if (phase.has_plan()) WALKMAN_RETURN_IF_ERROR(Adopt(phase.plan()));
  steering_ = phase.course();
  attended_.tour = steering_.tours();
  attended_.briefed = false;
  if (phase.refresh()) attended_.has_curvature = false;
  if (phase.has_newton()) optimality_ = steering_.optimality();
  return WithOwnFit(participant_->Answer(QuestionIn(phase)));
}

absl::StatusOr<fit::Sums> SiteWork::Measure(const v1::InquiryPhase& phase) {
  if (phase.has_tabulation()) {
    site_.ReadAs(phase.plan().readings());
    return fit::MeasureTabulation(phase, self_, job_.private_(), site_);
  }
  if (phase.has_mixed()) optimality_ = phase.course().optimality();
  return WithOwnFit(fit::Measure(phase, participant_->setting(), participant_->rows()));
}

absl::StatusOr<fit::Sums> SiteWork::WithOwnFit(fit::Sums sums) {
  // At a limit, the plan holds at zero a level that some site's own rows would need.
  if (!job_.by_site() || sums.fits.empty() || !participant_->plan().rays().empty()) return sums;
  fit::SiteFits fits = fit::UnpackFits(sums.fits);
  if (!own_fit_) {
    WALKMAN_ASSIGN_OR_RETURN(own_fit_, fit::FitAlone(participant_->setting(), fits[0], site_));
  }
  fits[0].MergeFrom(*own_fit_);
  sums.fits = fit::PackFits(std::move(fits));
  return sums;
}

absl::StatusOr<fit::Sums> SiteWork::Measure(const v1::PathPhase& phase) {
  if (phase.has_plan()) WALKMAN_RETURN_IF_ERROR(Adopt(phase.plan()));
  steering_ = phase.course();
  folds_ = phase.folds();
  attended_.tour = steering_.tours();
  return participant_->Answer(QuestionIn(phase));
}

SiteWork::Step SiteWork::Add(absl::StatusOr<fit::Sums> part, v1::Token& token) const {
  const absl::Status status = [&]() -> absl::Status {
    WALKMAN_RETURN_IF_ERROR(part.status());
    fit::Sums sums = TakeSums(token);
    WALKMAN_RETURN_IF_ERROR(fit::Combine(*std::move(part), sums));
    WALKMAN_RETURN_IF_ERROR(model::CheckLevelCounts(sums.survey, shared_.wide));
    PutSums(std::move(sums), token);
    return absl::OkStatus();
  }();
  if (status.ok()) return Turn::kGoOn;
  return Apply(fit::EndAs(v1::BAD_INPUT, MessageOf(status)), token);
}

absl::StatusOr<fit::Sums> SiteWork::MeasureOwn(const v1::Token& token) {
  WALKMAN_RETURN_IF_ERROR(cleared_);
  absl::StatusOr<fit::Sums> sums = token.has_survey()    ? Measure(token.survey())
                                   : token.has_path()    ? Measure(token.path())
                                   : token.has_inquiry() ? Measure(token.inquiry())
                                                         : Measure(token.tour());
  if (!sums.ok() && audit_ != nullptr) return audit_->Refuse(sums.status());
  return sums;
}

SiteWork::Step SiteWork::Answer(v1::Token& token) {
  absl::StatusOr<fit::Sums> own = MeasureOwn(token);
  if (own.ok() && audit_ != nullptr) audit_->Count(KindsIn(*own, token), BytesIn(*own));
  return Add(std::move(own), token);
}

void SiteWork::KeepQuestion(v1::Token& token) const { agent::KeepQuestion(token); }
void SiteWork::KeepSums(v1::Token& token) const { agent::KeepSums(token); }

SiteWork::Step SiteWork::Merge(v1::Token part, v1::Token& whole) const {
  const absl::Status sound = part.phase_case() != whole.phase_case()
                                 ? BadInput("they are of another phase")
                             : part.has_survey() ? Check(part)
                                                 : absl::OkStatus();
  return sound.ok() ? AddChecked(TakeSums(part), whole) : Apply(EndForBadSums(sound), whole);
}

// A tour's sums are only numbers, which can be checked once they are beside their question.
SiteWork::Step SiteWork::AddChecked(fit::Sums part, v1::Token& whole) const {
  Step step = Add(std::move(part), whole);
  if (!std::holds_alternative<Turn>(step) || whole.has_survey()) return step;
  const bool describes = whole.inquiry().has_plan();
  const absl::Status sound =
      CheckSums(whole, describes ? whole.inquiry().plan() : participant_->plan(), job_, agents_);
  return sound.ok() ? step : Apply(EndForBadSums(sound), whole);
}

size_t SiteWork::SumsSize(const v1::Token& token) const {
  const v1::Plan* plan = token.has_survey() ? nullptr : PlanOf(token);
  if (plan == nullptr) return token.ByteSizeLong();
  const int size = model::WalkSize(*plan);
  constexpr int kSparseEntriesInColumn = 8;  // A guess.
  int64_t numbers = 4 * int64_t{size};       // A few vectors.
  for (const auto& [total, count] : fit::PathShape(token.path().folds(), size)) numbers += count;
  if (token.has_inquiry()) numbers += fit::CountTotals(token.inquiry(), *plan, job_);
  if (token.tour().refresh() && plan->metric() == v1::Job::SPARSE)
    numbers *= kSparseEntriesInColumn;
  if (token.tour().refresh() &&
      (plan->metric() == v1::Job::FULL || plan->metric() == v1::Job::WORKING_SET)) {
    numbers += fit::Packing(size, token.tour().newton()).PackedSize();
  }
  return numbers * sizeof(double);
}

int SiteWork::ways() const {
  if (job_.tokens() != 0) return static_cast<int>(job_.tokens());
  return shared_.forks && model::WalkFlag(job_) == nullptr ? 0 : 1;
}

SiteWork::Step SiteWork::Decide(v1::Token& token, bool out_of_hops, bool cheap) {
  if (token.has_survey()) {
    if (!attended_.surveyed) return Turn::kMissed;
    const fit::SurveyQuestion question = QuestionIn(token.survey());
    return Apply(fit::Decide(question, TakeSums(token), job_, task_, options_.extensions, shared_),
                 token);
  }
  if (token.has_inquiry()) {
    const fit::Sums sums = TakeSums(token);
    const fit::Inquiry& inquiry = token.inquiry();
    return Apply(inquiry.has_tabulation()
                     ? fit::DecideTabulation(inquiry, sums, shared_)
                     : fit::Decide(inquiry, sums, participant_->setting(), out_of_hops),
                 token);
  }
  const v1::Course& course = token.has_path() ? token.path().course() : token.tour().course();
  if (attended_.tour != course.tours()) return Turn::kMissed;
  fit::Sums sums = TakeSums(token);
  if (token.has_path()) {
    return Apply(fit::DecidePath(QuestionIn(token.path()), sums, participant_->setting()), token);
  }
  const fit::TourQuestion question = QuestionIn(token.tour());
  if (!question.refresh && !attended_.has_curvature) return Turn::kMissed;
  fit::Decision decision =
      fit::Decide(question, sums, participant_->setting(), participant_->history(), out_of_hops);
  auto* next = std::get_if<fit::TourQuestion>(&decision);
  const bool keeps = next != nullptr && !next->refresh;
  // Only this site has the secants, so tours come back to it whatever that costs.
  const bool guesses = participant_->setting().quasi_newton && next != nullptr && !next->plan;
  cheap = cheap || guesses;
  if (keeps && !cheap) next->refresh = true;
  if (keeps && cheap && question.refresh) {
    participant_->KeepCurvature(sums);
    attended_.has_curvature = true;
  }
  const bool checks = std::holds_alternative<v1::Check>(decision);
  if (checks) PutSums(std::move(sums), token);
  const bool returns = checks && participant_->setting().quasi_newton &&
                       (!question.refresh || !std::get<v1::Check>(decision).rays().empty());
  Step step = Apply(std::move(decision), token);
  return (keeps && cheap) || guesses || returns ? Turn::kRoundTrip : std::move(step);
}

bool SiteWork::WindUp(v1::Token& token) const {
  const v1::TourPhase& tour = token.tour();
  if (!tour.has_newton() || tour.has_check()) return false;
  fit::TourQuestion last = fit::StartOver(participant_->plan(), tour.course(), QuestionIn(tour).x);
  last.certify = true;
  Apply(std::move(last), token);
  return true;
}

SiteWork::Step SiteWork::Update(v1::Token& token, bool closes_sweep, bool wind_up) {
  using Tour = fit::Pilot::Tour;
  v1::WalkPhase& walk = *token.mutable_walk();
  if (!attended_.briefed) {
    steering_ = walk.briefing().course();
    participant_->Brief(steering_, model::View(walk.briefing().curvature()));
    attended_.briefed = attended_.has_curvature = true;
    optimality_ = steering_.optimality();
  }
  const double moved = participant_->Visit(*walk.mutable_sum());
  if (audit_ != nullptr) audit_->Count("its update on a walk", walk.sum_size() * sizeof(double));
  if (!std::isfinite(moved) || !model::View(walk.sum()).allFinite()) {
    return Apply(fit::BackOff(steering_, participant_->setting(), participant_->history().trusted),
                 token);
  }
  const float movement = std::max(walk.movement(), static_cast<float>(moved));
  walk.set_movement(closes_sweep ? 0 : movement);
  Tour due = Tour::kNone;
  if (closes_sweep) {
    walk.clear_briefing();
    walk.set_sweeps(walk.sweeps() + 1);
    due = fit::Pilot::AfterSweep(steering_, walk.sweeps(), movement);
    optimality_ = fit::Pilot(participant_->setting()).Projection(steering_, movement);
  }
  if (due == Tour::kNone && !wind_up) return Turn::kGoOn;
  // A site that the briefing has not reached has no metric to answer with.
  return Apply(
      fit::TourQuestion{.steering = steering_,
                        .x = participant_->x(),
                        .refresh = walk.has_briefing() || !participant_->loss().quadratic(),
                        .certify = due == Tour::kCertify || wind_up,
                        .movement = movement},
      token);
}

void SiteWork::Confine(fit::TourQuestion& tour) const {
  if ((tour.plan ? *tour.plan : participant_->plan()).metric() != v1::Job::WORKING_SET) return;
  if (tour.newton.in_play().empty()) tour.newton = fit::WorkingSetAt(tour.x);
}

SiteWork::Step SiteWork::Apply(fit::Decision decision, v1::Token& token) const {
  return std::visit(
      [&]<typename Next>(Next& next) -> Step {
        if constexpr (std::is_same_v<Next, fit::Ending>) {
          if (next.outcome.end().has_plan()) return std::move(next.outcome);
          v1::Checkpoint end = Save();
          if (!next.outcome.end().x().empty()) {
            const model::Layout layout(participant_->plan());
            model::Store(layout.Unwhitened(model::View(next.outcome.end().x())), *end.mutable_x());
          }
          if (next.outcome.measured()) *end.mutable_course() = next.outcome.end().course();
          if (!next.keeps_estimate) end.clear_x();
          *end.mutable_folds() = next.outcome.end().folds();
          *next.outcome.mutable_end() = std::move(end);
          return std::move(next.outcome);
        } else {
          if constexpr (std::is_same_v<Next, fit::TourQuestion>) Confine(next);
          Load(next, token);
          const v1::TourPhase& tour = token.tour();
          if (token.has_tour() && IsNewton(tour.has_plan() ? tour.plan() : participant_->plan())) {
            token.mutable_tour()->mutable_newton();
          }
          return Turn::kNewSweep;
        }
      },
      decision);
}

v1::Checkpoint SiteWork::Save() const {
  v1::Checkpoint checkpoint = restored_;
  if (participant_ != nullptr && participant_->x().size() > 0) {
    *checkpoint.mutable_plan() = participant_->plan();
    model::Store(participant_->x(), *checkpoint.mutable_x());
  }
  if (participant_ != nullptr && !folds_.empty()) {
    *checkpoint.mutable_plan() = participant_->plan();
    checkpoint.mutable_x()->Resize(participant_->method().size(), 0);
    *checkpoint.mutable_folds() = folds_;
  }
  model::Unwhiten(checkpoint);
  if (steering_.started() != 0) *checkpoint.mutable_course() = steering_;
  return checkpoint;
}

void SiteWork::Restore(v1::Checkpoint checkpoint) {
  if (CheckCheckpoint(checkpoint, task_).ok()) restored_ = std::move(checkpoint);
}

SiteWork::Progress SiteWork::progress() const {
  const bool tells = cleared_.ok() && !job_.private_();
  return {optimality_, steering_.held_out_size() + fit::CountScored(folds_),
          tells ? site_.fingerprint() : 0};
}

}  // namespace walkman::agent
