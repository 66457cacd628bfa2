#include "agent/private_work.h"

#include "agent/sent_kinds.h"
#include "agent/token_check.h"
#include "agent/wire.h"
#include "fit/masked/census.h"
#include "fit/masked/figures.h"
#include "fit/masked/names.h"
#include "fit/masked/survey_figures.h"
#include "model/survey/plan.h"
#include "model/survey/survey.h"

namespace walkman::agent {
namespace {

constexpr size_t kSaltBytes = 8;

bool AsksForNames(const v1::Token& token) {
  return token.has_survey() && !token.masking().has_shape();
}

// Such a sweep sums only counts of rows, of text and of sites with rows.
bool CountsSites(const v1::Token& token) {
  return AsksForNames(token) && token.survey().categorical().empty();
}

std::string PhaseBytes(const v1::Token& token) {
  const auto bytes = [&](const auto& phase) {
    return absl::StrCat(token.phase_case(), ":", phase.SerializeAsString());
  };
  return token.has_survey()    ? bytes(token.survey())
         : token.has_path()    ? bytes(token.path())
         : token.has_inquiry() ? bytes(token.inquiry())
                               : bytes(token.tour());
}

void DropAnswers(v1::Masking& masking) {
  masking.clear_names();
  masking.clear_sums();
}

// Makes what the token asks a question that has never been asked. Should the generator fail, the
// salt stays as it was, and sites refuse any answer that would then differ under the same mask.
void AskAnew(v1::Token& token) {
  v1::Masking& masking = *token.mutable_masking();
  DropAnswers(masking);
  masking.mutable_salt()->resize(kSaltBytes);
  masks::FillRandom(std::as_writable_bytes(std::span(*masking.mutable_salt()))).IgnoreError();
}

absl::Status AddAnswers(const v1::Masking& part, v1::Masking& whole) {
  if (part.has_names())
    WALKMAN_RETURN_IF_ERROR(fit::MergeNames(part.names(), *whole.mutable_names()));
  auto& sums = *whole.mutable_sums();
  if (sums.empty()) sums.Resize(part.sums_size(), 0);
  if (part.sums().empty()) return absl::OkStatus();
  if (sums.size() != part.sums_size())
    return absl::InternalError("two sites' sums differ in length");
  masks::AddWords({part.sums().data(), part.sums().data() + sums.size()},
                  {sums.mutable_data(), sums.mutable_data() + sums.size()});
  return absl::OkStatus();
}

absl::Status CheckSurvey(const v1::Survey& survey, const v1::Task& task) {
  v1::SurveyPhase phase;
  *phase.mutable_survey() = survey;
  WALKMAN_RETURN_IF_ERROR(model::CheckLevelCounts(survey, true));
  return CheckSurveyPhase(phase, task);
}

absl::Status TooFewWithRows(uint32_t sites, int64_t least, const std::string& who,
                            const v1::Job& job) {
  return BadInput("only ", sites, sites == 1 ? " site has" : " sites have", " usable rows, and ",
                  who, " needs ", least, ", so that no total is one site's own",
                  job.where().empty()
                      ? ""
                      : "; check that every site codes the columns of --where as it spells them");
}

}  // namespace

absl::Status CheckPrivacy(const model::SiteOptions& site, const v1::Job& job, int sites) {
  const int64_t required = site.policy.require_private;
  if (required > 0 && (!job.private_() || sites < required)) {
    return BadInput("site ", site.name, " runs with --require-private ", required, ", and the job ",
                    job.private_() ? absl::StrCat("has ", sites, " sites") : "is not --private");
  }
  return job.private_() ? masks::CheckSiteCount(sites) : absl::OkStatus();
}

PrivateWork::PrivateWork(const model::SiteOptions& options, const v1::Job& job,
                         const v1::Task& task, int self, int agents, model::SharedAbilities shared,
                         masks::Keyring& keyring, std::shared_ptr<const masks::Circle> circle,
                         AuditLog* audit)
    : SiteWork(options, job, task, self, agents, shared, audit),
      keyring_(keyring),
      circle_(std::move(circle)),
      orders_(masks::DigestOf({job.SerializeAsString(), task.SerializeAsString()})) {
  if (options.policy.require_private > 0 && !shared.codings && options.confide) {
    options.confide(
        "some party runs 0.2.0, so --require-private counts the job's sites, but not those behind "
        "each level");
  }
}

void PrivateWork::ForgetEpoch() {
  SiteWork::ForgetEpoch();
  own_.reset();
}

void PrivateWork::AskFirst(v1::Token& token, double now) const {
  SiteWork::AskFirst(token, now);
  token.clear_masking();
  AskAnew(token);
}

absl::Status PrivateWork::Check(const v1::Token& token) const {
  const v1::Masking& masking = token.masking();
  if (token.has_walk() || masking.salt().size() != kSaltBytes || !masks::HasSoundWidths(masking))
    return BadInput("the job is private, but the token is not");
  WALKMAN_RETURN_IF_ERROR(CheckSurvey(masking.shape(), task()));
  WALKMAN_RETURN_IF_ERROR(CheckSurvey(masking.names(), task()));
  return SiteWork::Check(token);
}

masks::Windows PrivateWork::WindowsOf(const v1::Token& token) const {
  if (token.has_survey()) return fit::SurveyWindows();
  return fit::WindowsFor(job(), *PlanOf(token), token.tour().check());
}

absl::Status PrivateWork::VisitFigures(const v1::Token& token, fit::Sums& sums,
                                       masks::Lanes& lanes) const {
  if (token.has_inquiry())
    return fit::VisitFigures(token.inquiry(), *PlanOf(token), job(), sums, lanes);
  const fit::Setting setting = participant()->setting();
  return token.has_path() ? fit::VisitFigures(token.path().folds(), setting, sums, lanes)
                          : fit::VisitFigures(QuestionIn(token.tour()), setting, sums, lanes);
}

absl::StatusOr<v1::Masking> PrivateWork::MaskOwn(const v1::Token& token,
                                                 const masks::Digest& phase) {
  const v1::Masking& question = token.masking();
  fit::Sums& own = own_->second;
  v1::Masking answer;
  masks::LaneWriter lanes(WindowsOf(token), question, agents());
  std::string kind = "survey: counts, means and spreads";
  if (AsksForNames(token)) {
    kind = "survey: counts of rows and of text";
    v1::Survey names = *answer.mutable_names() = fit::NamesIn(own.survey);
    if (CountsSites(token)) fit::VisitTexts(own.survey, names, lanes);
  } else if (token.has_survey() && question.has_census()) {
    kind = "survey: the levels and cells that it has rows in, and their weights";
    WALKMAN_ASSIGN_OR_RETURN(const fit::Census census, fit::Census::Of(question.shape(), job()));
    site().ReadAs(token.survey().readings());
    WALKMAN_ASSIGN_OR_RETURN(const model::Site::Rows rows, site().Read());
    WALKMAN_RETURN_IF_ERROR(census.Answer(question.census(), rows.selection, lanes));
  } else if (token.has_survey()) {
    if (shared().codings && question.shape().least_sites() < options().policy.require_private)
      return BadInput("the survey has passed over its --require-private");
    WALKMAN_RETURN_IF_ERROR(
        fit::VisitFigures(own.survey, question.shape(), job(), shared(), lanes).status());
  } else {
    if (audit() != nullptr) kind = KindsIn(own, token);
    if (own.Of(fit::Peak::kOverflow) > 0) lanes.Withdraw();
    WALKMAN_RETURN_IF_ERROR(VisitFigures(token, own, lanes));
  }
  WALKMAN_ASSIGN_OR_RETURN(masks::Words words, lanes.Finish());
  const masks::Digest asked =
      masks::DigestOf({masks::TextOf(orders_), token.epoch().SerializeAsString(),
                       masks::TextOf(phase), question.SerializeAsString()});
  WALKMAN_RETURN_IF_ERROR(keyring_.Cover(*circle_, asked, words));
  answer.mutable_sums()->Add(words.begin(), words.end());
  if (audit() != nullptr) {
    audit()->Count(kind, words.size() * sizeof(uint64_t), true);
    if (answer.has_names())
      audit()->Count("survey: names of columns and levels", answer.names().ByteSizeLong());
  }
  return answer;
}

PrivateWork::Step PrivateWork::Answer(v1::Token& token) {
  v1::Masking& masking = *token.mutable_masking();
  const int64_t least = std::max<int64_t>(masks::kFewestSites, options().policy.require_private);
  if (!CountsSites(token) && masking.sites_with_rows() < least) {
    const absl::Status refusal =
        TooFewWithRows(masking.sites_with_rows(), least, "site " + options().name, job());
    return EndFor(audit() != nullptr ? audit()->Refuse(refusal) : refusal, token);
  }
  const masks::Digest phase = masks::DigestOf({PhaseBytes(token)});
  if (!own_ || own_->first != phase) {
    own_.reset();
    absl::StatusOr<fit::Sums> own = MeasureOwn(token);
    if (!own.ok()) return Add(std::move(own), token);
    own_.emplace(phase, *std::move(own));
  }
  v1::Masking answers;
  answers.mutable_sums()->Swap(masking.mutable_sums());
  answers.mutable_names()->Swap(masking.mutable_names());
  DropAnswers(masking);
  const absl::StatusOr<v1::Masking> own = MaskOwn(token, phase);
  if (!own.ok()) {
    const std::string why = absl::StrCat("site ", options().name, ": ", own.status().message());
    return EndFor({own.status().code(), why}, token);
  }
  const absl::Status added = AddAnswers(*own, answers);
  masking.mutable_sums()->Swap(answers.mutable_sums());
  if (own->has_names()) masking.mutable_names()->Swap(answers.mutable_names());
  return added.ok() ? Step(Turn::kGoOn) : EndFor(added, token);
}

PrivateWork::Step PrivateWork::DecideOnNames(v1::Token& token, masks::LaneReader& totals) const {
  v1::Masking& masking = *token.mutable_masking();
  v1::Survey counted = masking.names();
  if (CountsSites(token)) masking.set_sites_with_rows(fit::VisitTexts({}, counted, totals));
  fit::SurveyQuestion next = QuestionIn(token.survey());
  const absl::StatusOr<bool> more =
      model::AskMore(counted, shared(), next.categorical, next.readings);
  if (!more.ok()) return EndFor(more.status(), token);
  if (*more) Load(next, token);
  // Under new readings, --where may keep rows at other sites, so those are counted again.
  if (!(*more && CountsSites(token)) && masking.sites_with_rows() < masks::kFewestSites)
    return EndFor(
        TooFewWithRows(masking.sites_with_rows(), masks::kFewestSites, "--private", job()), token);
  if (*more) return Turn::kNewSweep;
  masking.mutable_shape()->Swap(masking.mutable_names());
  if (shared().codings && masking.shape().least_sites() > 0) masking.mutable_census();
  return Turn::kNewSweep;
}

PrivateWork::Step PrivateWork::DecideOnCensus(v1::Token& token, masks::LaneReader& totals) const {
  v1::Masking& masking = *token.mutable_masking();
  const absl::StatusOr<fit::Census> census = fit::Census::Of(masking.shape(), job());
  if (!census.ok()) return EndFor(census.status(), token);
  auto next = census->Decide(masking.census(), totals, *masking.mutable_shape());
  if (!next.ok()) return EndFor(next.status(), token);
  if (!totals.read_all())
    return EndFor(absl::InternalError("the masked sums are not the question's"), token);
  masking.clear_census();
  if (next->has_value()) *masking.mutable_census() = **std::move(next);
  return Turn::kNewSweep;
}

PrivateWork::Step PrivateWork::Decide(v1::Token& token, bool out_of_hops, bool cheap) {
  if (!own_ || own_->first != masks::DigestOf({PhaseBytes(token)})) return Turn::kMissed;
  v1::Masking& masking = *token.mutable_masking();
  masks::LaneReader lanes(WindowsOf(token), masking, agents());
  if (const absl::Status sound = lanes.Check(); !sound.ok()) return EndFor(sound, token);
  const absl::StatusOr<bool> widened = lanes.Widen(masking);
  if (!widened.ok()) return EndFor(widened.status(), token);
  // This site may be the only one that can decide on the totals.
  Step step = Turn::kRoundTrip;
  if (!*widened && AsksForNames(token)) {
    step = DecideOnNames(token, lanes);
  } else if (!*widened && token.has_survey() && masking.has_census()) {
    step = DecideOnCensus(token, lanes);
  } else if (!*widened) {
    absl::StatusOr<fit::Sums> totals = ReadTotals(token, lanes);
    if (!totals.ok()) return EndFor(totals.status(), token);
    // A product's window moves with its direction, and the survey's are its own.
    if (token.has_survey() || token.tour().has_check())
      masking.clear_above(), masking.clear_below();
    masking.clear_shape();
    step = AddChecked(*std::move(totals), token);
    if (std::holds_alternative<Turn>(step)) step = SiteWork::Decide(token, out_of_hops, cheap);
    own_.reset();
  }
  if (token.has_walk()) return EndFor(absl::InternalError("a private job takes no walk"), token);
  if (auto* outcome = std::get_if<v1::Outcome>(&step)) {
    if (!outcome->findings().description().empty()) outcome->mutable_pooled();
  }
  AskAnew(token);
  return step;
}

absl::StatusOr<fit::Sums> PrivateWork::ReadTotals(const v1::Token& token,
                                                  masks::LaneReader& lanes) const {
  fit::Sums totals;
  if (lanes.withdrawn()) {
    totals.Raise(fit::Peak::kOverflow, 1);
    return totals;
  }
  if (token.has_survey()) {
    WALKMAN_ASSIGN_OR_RETURN(
        totals.survey, fit::VisitFigures({}, token.masking().shape(), job(), shared(), lanes));
    WALKMAN_RETURN_IF_ERROR(CheckSurvey(totals.survey, task()));
    // Any site's estimate is a place to go on from.
    if (v1::Checkpoint saved = Save(); saved.has_plan()) totals.checkpoint = std::move(saved);
  } else {
    WALKMAN_RETURN_IF_ERROR(VisitFigures(token, totals, lanes));
  }
  if (!lanes.read_all()) return absl::InternalError("the masked sums are not the question's");
  return totals;
}

PrivateWork::Step PrivateWork::EndFor(const absl::Status& fault, v1::Token& token) const {
  const v1::State state = absl::IsInvalidArgument(fault) ? v1::BAD_INPUT : v1::FAILED;
  return Apply(fit::EndWithoutEstimate(state, MessageOf(fault)), token);
}

bool PrivateWork::WindUp(v1::Token& token) const {
  if (!SiteWork::WindUp(token)) return false;
  AskAnew(token);
  return true;
}

void PrivateWork::KeepQuestion(v1::Token& token) const { DropAnswers(*token.mutable_masking()); }

void PrivateWork::KeepSums(v1::Token& token) const {
  if (token.has_survey()) token.mutable_survey()->Clear();
  if (token.has_tour()) token.mutable_tour()->Clear();
  if (token.has_path()) token.mutable_path()->Clear();
  if (token.has_inquiry()) token.mutable_inquiry()->Clear();
  v1::Masking answers;
  answers.mutable_sums()->Swap(token.mutable_masking()->mutable_sums());
  if (token.masking().has_names())
    answers.mutable_names()->Swap(token.mutable_masking()->mutable_names());
  token.mutable_masking()->Swap(&answers);
}

PrivateWork::Step PrivateWork::Merge(v1::Token part, v1::Token& whole) const {
  absl::Status status = CheckSurvey(part.masking().names(), task());
  if (status.ok()) status = AddAnswers(part.masking(), *whole.mutable_masking());
  return status.ok() ? Step(Turn::kGoOn) : EndFor(status, whole);
}

}  // namespace walkman::agent
