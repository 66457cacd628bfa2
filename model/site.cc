#include "model/site.h"

#include "absl/strings/cord.h"
#include "base/text.h"
#include "model/limits.h"
#include "model/rows/guards.h"
#include "model/survey/survey.h"

namespace walkman::model {

namespace {

constexpr char kWholeMessage[] = "walkman/whole-message";

std::string BytesOf(const Readings& readings) {
  v1::Plan holder;
  *holder.mutable_readings() = readings;
  return holder.SerializeAsString();
}

}  // namespace

std::string WholeMessageOf(const absl::Status& refusal) {
  const auto whole = refusal.GetPayload(kWholeMessage);
  return whole ? static_cast<std::string>(*whole) : MessageOf(refusal);
}

// With a line in hand, --where could tell what that very row holds.
std::string Site::Shareable(const std::string& text) const {
  if (!IsGuarded(options_.policy)) return text;
  const std::string shared = WithoutLines(text);
  if (shared == text) return text;
  if (options_.confide) options_.confide(text);
  return shared + " (the site's own log has the line)";
}

absl::Status Site::Named(const absl::Status& status) const {
  const std::string whole =
      absl::StrCat("site ", options_.name, ": ", ValidUtf8(MessageOf(status)));
  absl::Status named = BadInput(Shareable(whole));
  named.SetPayload(kWholeMessage, absl::Cord(whole));
  return named;
}

void Site::ReadAs(const Readings& readings) {
  if (BytesOf(readings) == BytesOf(readings_)) return;
  readings_ = readings;
  selection_ = {};
  table_.reset();
}

absl::Status Site::Load() {
  if (table_) return absl::OkStatus();
  const Extensions& extensions = options_.extensions;
  if (!job_.loss().empty() && !extensions.losses.contains(job_.loss())) {
    return BadInput("this agent's program has no --loss ", Quoted(job_.loss()));
  }
  if (!job_.regularizer().empty() && !extensions.regularizers.contains(job_.regularizer())) {
    return BadInput("this agent's program has no --regularizer ", Quoted(job_.regularizer()));
  }
  WALKMAN_ASSIGN_OR_RETURN(table::Table table, options_.load(ColumnsFor(job_)));
  if (fingerprint_ != 0 && fingerprint_ != table.fingerprint) {
    return BadInput(table.file, " changed while the job was running; submit it again");
  }
  fingerprint_ = table.fingerprint;
  // Moving the table leaves its columns where the selection points.
  WALKMAN_ASSIGN_OR_RETURN(selection_,
                           Select(table, job_, task_, options_.policy, options_.name, readings_));
  table_ = std::move(table);
  return absl::OkStatus();
}

const absl::StatusOr<v1::Survey>& Site::Survey(
    const google::protobuf::RepeatedPtrField<std::string>& found, const Readings& readings) {
  const std::set<std::string> categorical = KeysOf(found);
  const std::pair question(categorical, BytesOf(readings));
  // More would come only from a faulty neighbour.
  if (surveys_.size() > kMaxSurveys && !surveys_.contains(question)) surveys_.clear();
  const auto [entry, fresh] = surveys_.try_emplace(question);
  absl::StatusOr<v1::Survey>& survey = entry->second;
  if (!fresh) return survey;
  ReadAs(readings);
  if (const absl::Status loaded = Load(); loaded.ok()) {
    survey = SurveySite(*table_, selection_, job_,
                        {options_.name, options_.policy, categorical, shared_});
  } else {
    survey = loaded;
  }
  if (!survey.ok()) return survey = Named(survey.status());
  const std::set<std::string> header = KeysOf(table_->header);
  for (const std::string& name : job_.drop()) {
    if (!header.contains(table::NameKey(name)) && CheckAllowed(name, options_.policy).ok())
      survey->add_unseen_drops(name);
  }
  for (v1::Survey::Note& note : *survey->mutable_notes()) note.set_text(Shareable(note.text()));
  for (v1::Survey::Column& column : *survey->mutable_features()) {
    if (IsGuarded(options_.policy)) column.set_first_text(WithoutLines(column.first_text()));
  }
  return survey;
}

absl::StatusOr<Problem> Site::Build(const v1::Plan& plan) {
  if (HasCrossProducts(plan.metric()) && options_.policy.diagonal_only) {
    return Named(BadInput("--diagonal-only forbids the full metric"));
  }
  ReadAs(plan.readings());
  if (const absl::Status loaded = Load(); !loaded.ok()) return Named(loaded);
  constexpr size_t kSmallCells = 1 << 16;  // A table of up to so many is worth keeping.
  const bool release = table_->rows * table_->columns.size() > kSmallCells ||
                       (table_->sparse && table_->sparse->values.size() > kSmallCells);
  absl::StatusOr<Problem> problem =
      BuildProblem(*table_, selection_, job_, plan, CustomLoss(), release);
  if (release) {
    selection_ = {};
    table_.reset();
  }
  if (!problem.ok()) return Named(problem.status());
  problem->withholds_scores = WithholdsScores(options_.policy);
  return problem;
}

absl::StatusOr<Site::Rows> Site::Read() {
  if (const absl::Status loaded = Load(); !loaded.ok()) return Named(loaded);
  return Rows{selection_, options_.policy};
}

const solver::Loss* Site::CustomLoss() const {
  return job_.loss().empty() ? nullptr : options_.extensions.losses.at(job_.loss()).get();
}

absl::StatusOr<RayCount> Site::Follow(const v1::Plan& plan, const solver::Vector& ray) {
  ReadAs(plan.readings());
  if (const absl::Status loaded = Load(); !loaded.ok()) return Named(loaded);
  const solver::Loss& loss = CustomLoss() != nullptr ? *CustomLoss() : LossOf(job_, plan);
  absl::StatusOr<RayCount> count = FollowRay(*table_, selection_, job_, plan, loss, ray);
  if (!count.ok()) return Named(count.status());
  return count;
}

}  // namespace walkman::model
