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
  std::set<std::string> categorical;
  for (const std::string& name : job_.categorical()) categorical.insert(table::NameKey(name));
  for (const std::string& name : found) categorical.insert(table::NameKey(name));
  // A task surveys twice at most; more would come from a faulty neighbour.
  if (surveys_.size() > 2 && !surveys_.contains(categorical)) surveys_.clear();
  const auto [entry, fresh] = surveys_.try_emplace(categorical);
  absl::StatusOr<v1::Survey>& survey = entry->second;
  if (!fresh) return survey;
  if (const absl::Status loaded = Load(); loaded.ok()) {
    survey = SurveySite(*table_, selection_, job_, options_.policy, categorical, options_.name);
  } else {
    survey = loaded;
  }
  if (!survey.ok()) return survey = Named(survey.status());
  std::set<std::string> header;
  for (const std::string& name : table_->header) header.insert(table::NameKey(name));
  for (const std::string& name : job_.drop()) {
    if (!header.contains(table::NameKey(name))) survey->add_unseen_drops(name);
  }
  return survey;
}

absl::StatusOr<Problem> Site::Build(const v1::Plan& plan) {
  if (plan.metric() == v1::Job::FULL && options_.policy.diagonal_only) {
    return Named(BadInput("--diagonal-only forbids the full metric"));
  }
  if (const absl::Status loaded = Load(); !loaded.ok()) return Named(loaded);
  constexpr size_t kSmallCells = 1 << 16;  // A table of up to so many is worth keeping.
  const bool release = table_->rows * table_->columns.size() > kSmallCells ||
                       (table_->sparse && table_->sparse->values.size() > kSmallCells);
  const solver::Loss* loss =
      job_.loss().empty() ? nullptr : options_.extensions.losses.at(job_.loss()).get();
  absl::StatusOr<Problem> problem = BuildProblem(*table_, selection_, job_, plan, loss, release);
  if (release) {
    selection_ = {};
    table_.reset();
  }
  if (!problem.ok()) return Named(problem.status());
  return problem;
}

}  // namespace walkman::model
