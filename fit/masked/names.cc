#include "fit/masked/names.h"

#include <bit>
#include <map>

#include "model/limits.h"
#include "model/survey/codings.h"
#include "model/survey/survey.h"
#include "model/terms/levels.h"

namespace walkman::fit {
namespace {

// With `linked`, the levels that sites link by sharing some stay a group, known by its first level
// and not by a site.
model::Levels NamesOfLevels(const model::Levels& levels, bool linked = false) {
  std::map<std::string, std::string> firsts;
  for (const v1::Survey::Level& level : levels) {
    std::string& first = firsts.try_emplace(level.site(), level.name()).first->second;
    first = std::min(first, level.name());
  }
  model::Levels names;
  for (const v1::Survey::Level& level : levels) {
    v1::Survey::Level& name = *names.Add();
    name.set_name(level.name());
    name.set_respelt(level.respelt());
    if (level.has_code()) name.set_code(level.code());
    name.set_recoded(level.recoded());
    if (level.has_rank()) name.set_rank(level.rank());
    name.set_spelt(level.spelt());
    name.set_date(level.date());

    if (linked && !level.site().empty()) name.set_site(firsts[level.site()]);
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
    *named.mutable_levels() = NamesOfLevels(column.levels(), true);
  }
  for (const model::Coding& coding : survey.codings()) {
    model::Coding& named = *names.add_codings();
    named.set_column(coding.column());
    *named.mutable_levels() = NamesOfLevels(coding.levels());
    for (const model::Coding::Sighting& trait : coding.traits()) {
      if (trait.what() < kFirstMaskedTrait) named.add_traits()->set_what(trait.what());
    }
  }
  // Or the order of a site's columns would show.
  model::MergeCodings({}, *names.mutable_codings());
  names.set_least_sites(survey.least_sites());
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
