#include "model/site.h"

#include "base/text.h"
#include "model/survey/survey.h"

namespace walkman::model {

absl::Status Site::Named(const absl::Status& status) const {
  return BadInput("site ", options_.name, ": ", ValidUtf8(MessageOf(status)));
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
  WALKMAN_ASSIGN_OR_RETURN(selection_, Select(table, job_, task_, options_.policy, options_.name));
  table_ = std::move(table);
  return absl::OkStatus();
}

const absl::StatusOr<v1::Survey>& Site::Survey(
    const google::protobuf::RepeatedPtrField<std::string>& found) {
  const std::set<std::string> categorical = KeysOf(found);
  // A task surveys twice at most; more would come from a faulty neighbour.
  if (surveys_.size() > 2 && !surveys_.contains(categorical)) surveys_.clear();
  const auto [entry, fresh] = surveys_.try_emplace(categorical);
  absl::StatusOr<v1::Survey>& survey = entry->second;
  if (!fresh) return survey;
  if (const absl::Status loaded = Load(); loaded.ok()) {
    survey =
        SurveySite(*table_, selection_, job_,
                   {options_.name, options_.policy, categorical, shared_.thorough, shared_.wide});
  } else {
    survey = loaded;
  }
  if (!survey.ok()) return survey = Named(survey.status());
  const std::set<std::string> header = KeysOf(table_->header);
  for (const std::string& name : job_.drop()) {
    if (!header.contains(table::NameKey(name))) survey->add_unseen_drops(name);
  }
  return survey;
}

absl::StatusOr<Problem> Site::Build(const v1::Plan& plan) {
  if (HasCrossProducts(plan.metric()) && options_.policy.diagonal_only) {
    return Named(BadInput("--diagonal-only forbids the full metric"));
  }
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
  if (const absl::Status loaded = Load(); !loaded.ok()) return Named(loaded);
  const solver::Loss& loss = CustomLoss() != nullptr ? *CustomLoss() : LossOf(job_, plan);
  absl::StatusOr<RayCount> count = FollowRay(*table_, selection_, job_, plan, loss, ray);
  if (!count.ok()) return Named(count.status());
  return count;
}

}  // namespace walkman::model
