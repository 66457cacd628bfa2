#include "fit/masked/names.h"

#include <bit>

#include "model/limits.h"
#include "model/survey/survey.h"
#include "model/terms/levels.h"

namespace walkman::fit {
namespace {

model::Levels NamesOfLevels(const model::Levels& levels) {
  model::Levels names;
  for (const v1::Survey::Level& level : levels) {
    v1::Survey::Level& name = *names.Add();
    name.set_name(level.name());
    name.set_respelt(level.respelt());
    if (level.has_code()) name.set_code(level.code());
    name.set_recoded(level.recoded());
    if (level.has_rank()) name.set_rank(level.rank());
  }
  // The order in which they were merged would say which site had which.
  std::ranges::sort(names, {}, &v1::Survey::Level::name);
  return names;
}

}  // namespace

v1::Survey NamesIn(const v1::Survey& survey) {
  v1::Survey names;
  names.set_first_site(survey.first_site());
  for (const v1::Survey::Column& column : survey.features()) {
    v1::Survey::Column& named = *names.add_features();
    named.set_name(column.name());
    named.set_derived(column.derived());
    *named.mutable_levels() = NamesOfLevels(column.levels());
  }
  if (!survey.target().levels().empty())
    *names.mutable_target()->mutable_levels() = NamesOfLevels(survey.target().levels());
  if (survey.has_by()) *names.mutable_by()->mutable_levels() = NamesOfLevels(survey.by().levels());
  *names.mutable_folds() = NamesOfLevels(survey.folds());
  for (const v1::Survey::Interaction& interaction : survey.interactions())
    *names.add_interactions()->mutable_features() = interaction.features();
  for (const v1::ColumnGaps& gaps : survey.gaps()) names.add_gaps()->set_column(gaps.column());
  *names.mutable_unseen_drops() = survey.unseen_drops();
  *names.mutable_dot() = survey.dot();
  names.set_sparse(survey.sparse());
  // Only to the next power of two. One past the limit stays, for the refusal to name it.
  const uint32_t highest = survey.highest_index();
  names.set_highest_index(
      highest > model::kMaxSparseWidth
          ? highest
          : std::min<uint32_t>(std::bit_ceil(highest + 1) - 1, model::kMaxSparseWidth));
  return names;
}

absl::Status MergeNames(const v1::Survey& part, v1::Survey& whole) {
  WALKMAN_RETURN_IF_ERROR(model::MergeSurvey(NamesIn(part), whole));
  whole = NamesIn(whole);
  return model::CheckLevelCounts(whole, true);
}

}  // namespace walkman::fit
