#include "model/survey/plan.h"

#include <algorithm>

#include "base/text.h"
#include "model/families/family.h"
#include "model/job.h"
#include "model/limits.h"
#include "model/result/labels.h"
#include "model/survey/choice.h"
#include "model/survey/codings.h"
#include "model/survey/doubts.h"
#include "model/survey/recipe.h"
#include "model/survey/survey.h"
#include "model/terms/derived.h"
#include "model/terms/layout.h"
#include "model/terms/levels.h"

namespace walkman::model {
namespace {

using v1::Job;

absl::StatusOr<std::vector<TermMoments>> PlanSparse(const v1::Survey& survey, const Job& job,
                                                    v1::Plan& plan) {
  const int base = job.has_index_base() ? static_cast<int>(job.index_base())
                                        : (survey.uses_index_zero() ? 0 : 1);
  if (base == 1 && survey.uses_index_zero()) {
    return BadInput("--index-base is 1, but a site uses index 0");
  }
  const int64_t needed = int64_t{survey.highest_index()} + 1 - base;
  const int64_t width = job.width() != 0 ? job.width() : std::max<int64_t>(needed, 1);
  if (needed > std::min<int64_t>(width, kMaxSparseWidth)) {
    return BadInput("a site uses index ", survey.highest_index(), ", which is beyond ",
                    job.width() != 0 ? "--width " : "the limit of ",
                    std::min<int64_t>(width, kMaxSparseWidth));
  }
  plan.mutable_recipe()->set_width(width);
  plan.mutable_recipe()->set_index_base(base);
  if (base == 0) plan.add_notes("indices start at 0 at every site, so x1 is index 0");
  std::vector<TermMoments> terms;
  if (job.standardize() || !FamilyOf(job).has_target()) terms.resize(width, {0, 0});
  for (int j = base; j < survey.sparse_means_size() && j - base < std::ssize(terms); ++j) {
    terms[j - base] = {survey.sparse_means(j),
                       std::sqrt(survey.sparse_squares(j) / survey.weight())};
  }
  return terms;
}

// A column that varies only in its last digits or two is constant but for rounding.
bool IsConstant(const TermMoments& term) { return term.deviation <= 1e-15 * std::abs(term.mean); }

// With `shiftable`, adding a constant to a column changes no fit.
void AliasConstants(const std::vector<TermMoments>& terms, bool shiftable, v1::Plan& plan) {
  const std::vector<std::string> names = TermLabels(plan.recipe());
  std::vector<std::string> constant;
  for (size_t j = 0; j < terms.size(); ++j) {
    if (!IsConstant(terms[j]) || !(shiftable || terms[j].mean == 0)) continue;
    plan.add_aliased(j);
    constant.push_back(names[j]);
  }
  if (!constant.empty()) plan.add_notes("constant, so held at zero: " + ListNames(constant));
}

// Wide data leave most indices unused, and the token need not carry those.
void AliasUnused(const std::string& used, v1::Plan& plan) {
  for (uint32_t term = 0; term < plan.recipe().width(); ++term) {
    const uint32_t j = term + plan.recipe().index_base();
    if (j / 8 >= used.size() || (used[j / 8] >> j % 8 & 1) == 0) plan.add_aliased(term);
  }
  if (plan.aliased().empty()) return;
  plan.add_notes(absl::StrCat("in no row at any site, so held at zero: ", plan.aliased_size(),
                              " of ", plan.recipe().width(), " features"));
}

absl::Status MatchAllBareCodes(const Job& job, v1::Survey& survey) {
  for (v1::Survey::Column& column : *survey.mutable_features()) {
    WALKMAN_RETURN_IF_ERROR(MatchBareCodes(column.name(), *column.mutable_levels(), true));
  }
  return MatchBareCodes(TargetName(job), *survey.mutable_target()->mutable_levels(), false);
}

// Where dates take other names, so do the cells of their interactions.
absl::Status MatchAllSpellings(v1::Survey& survey) {
  for (v1::Survey::Column& column : *survey.mutable_features()) {
    std::map<std::string, std::string> renamed;
    for (const v1::Survey::Level& level : column.levels()) {
      if (!level.date().empty()) renamed[KeyOf(level)] = level.date();
    }
    WALKMAN_RETURN_IF_ERROR(MatchSpellings(column.name(), *column.mutable_levels(), true));
    for (const v1::Survey::Level& level : column.levels()) renamed.erase(KeyOf(level));
    if (renamed.empty()) continue;
    for (v1::Survey::Interaction& interaction : *survey.mutable_interactions()) {
      const auto& features = interaction.features();
      const int place = static_cast<int>(
          std::ranges::find(features, table::NameKey(column.name())) - features.begin());
      for (v1::Survey::Interaction::Cell& cell : *interaction.mutable_cells()) {
        if (place < cell.levels_size() && renamed.contains(cell.levels(place)))
          cell.set_levels(place, renamed[cell.levels(place)]);
      }
    }
  }
  return absl::OkStatus();
}

absl::StatusOr<std::vector<std::string>> TextColumns(const v1::Survey& survey) {
  // Misspelt, it would leave in the model a column that was meant to stay out.
  if (!survey.unseen_drops().empty()) {
    return BadInput("--drop names ", Quoted(survey.unseen_drops(0)), ", which no site has");
  }
  const uint64_t rows = survey.rows() + survey.rows_dropped() + survey.rows_excluded();
  std::vector<std::string> names;
  for (const v1::Survey::Column& column : survey.features()) {
    if (column.texts() == 0) continue;
    constexpr int kStrayOneIn = 50;  // Text that is rarer than this is a slip, and not a level.
    const bool stray = column.texts() == 1 || column.texts() * kStrayOneIn <= rows;
    if (!column.labelled() &&
        (column.distinct() > kFewNumbers || (column.distinct() > 0 && stray))) {
      return BadInput(column.first_text(), ", column ", Quoted(column.name()),
                      ": text in a column of numbers (", column.texts(), " of ", rows,
                      " cells); correct it, give the site an --alias for it, or name the column in "
                      "--categorical");
    }
    names.push_back(column.name());
  }
  return names;
}

}  // namespace

absl::StatusOr<bool> AskMore(const v1::Survey& survey, SharedAbilities shared,
                             std::vector<std::string>& categorical, Readings& readings) {
  // Readings come first, since they may change which rows --where keeps.
  if (shared.codings && AgreeOnReadings(survey, readings)) return true;
  if (!categorical.empty()) return false;
  WALKMAN_ASSIGN_OR_RETURN(categorical, TextColumns(survey));
  return !categorical.empty();
}

absl::StatusOr<v1::Plan> MakePlan(v1::Survey survey, const Job& job, SharedAbilities shared,
                                  const Readings& readings) {
  const bool thorough = shared.thorough;
  WALKMAN_ASSIGN_OR_RETURN(const Study study,
                           ReadStudy(job, {survey.dot().begin(), survey.dot().end()}));
  v1::Plan plan;
  for (std::string& note : NotesOn(study, job)) plan.add_notes(std::move(note));
  // First, since a site's other coding may be why no row is left.
  if (shared.codings) WALKMAN_RETURN_IF_ERROR(WeighCodings(survey, job, study, plan));
  if (survey.rows_excluded() > 0 && survey.rows() + survey.rows_dropped() == 0) {
    return BadInput("--where is true in none of the ", survey.rows_excluded(), " rows at any site",
                    plan.notes().empty() ? "" : "; " + *plan.notes().rbegin());
  }
  if (!(survey.weight() > 0)) {
    return BadInput("no site has a usable row; ", survey.rows_dropped(),
                    " were left out for a gap in a used column or a weight of zero",
                    thorough && !survey.gaps().empty() ? " (gaps: " + ListGaps(survey) + ")" : "");
  }
  *plan.mutable_readings() = readings;
  for (const v1::Reading& reading : readings) {
    if (reading.spelt()) plan.mutable_recipe()->add_spelt(reading.column());
  }
  const std::optional<formula::Expression> offset = study.Offset(job);
  plan.mutable_recipe()->set_offset(offset ? ColumnNameOf(*offset) : job.offset());
  if (offset && formula::WithoutParentheses(*offset).kind != formula::Expression::Kind::kName) {
    plan.mutable_recipe()->set_offset_derived(true);
  }
  if (thorough) {
    WALKMAN_RETURN_IF_ERROR(MatchAllBareCodes(job, survey));
    if (shared.codings) WALKMAN_RETURN_IF_ERROR(MatchAllSpellings(survey));
    WALKMAN_RETURN_IF_ERROR(WeighDoubts(survey, job, study, shared, plan));
  }
  plan.set_rows(survey.rows());
  plan.set_rows_dropped(survey.rows_dropped());
  plan.set_rows_excluded(survey.rows_excluded());
  plan.set_weight(survey.weight());
  plan.set_digest(survey.digest());
  plan.set_withholds_scores(survey.withholds_scores());
  for (const v1::Survey::Level& fold : SortLevels(survey.folds())) plan.add_folds(fold.name());
  if (FamilyOf(job).has_target()) WALKMAN_RETURN_IF_ERROR(PlanTarget(survey, job, study, plan));
  WALKMAN_ASSIGN_OR_RETURN(
      const std::vector<TermMoments> terms,
      survey.sparse() ? PlanSparse(survey, job, plan) : PlanFeatures(survey, job, study, plan));
  if (survey.sparse() && !job.reference().empty())
    return BadInput("LIBSVM files take no --reference");
  KeepOnlyColumnsRead(*plan.mutable_recipe());
  const bool shiftable = plan.recipe().intercept() || FamilyOf(job).has_events();
  if (FamilyOf(job).has_target() && job.regularizer().empty()) {
    survey.sparse() ? AliasUnused(survey.used_indices(), plan)
                    : AliasConstants(terms, shiftable, plan);
  }
  if (WalkSize(plan) < 1) return BadInput("the model has no coefficient to fit");
  if (plan.recipe().random_intercept() && WalkSize(plan) > kMaxMixedSize) {
    return BadInput("a random intercept goes with at most ", kMaxMixedSize,
                    " coefficients, and this model has ", WalkSize(plan));
  }
  // A Cox model centres every column within its risk sets.
  plan.set_sparse_levels(shared.wide && FamilyOf(job).has_target() && !FamilyOf(job).has_events() &&
                         WantsSparseLevels(plan));
  WALKMAN_ASSIGN_OR_RETURN(const Job::Metric metric, ChooseMetric(survey, job, plan, shared));
  plan.set_metric(metric);

  // Centring would fill a sparse matrix, and NN-PCA's constraint is in the file's units.
  const bool rescale = metric != Job::IDENTITY && !survey.sparse() && FamilyOf(job).has_target();
  if (metric == Job::IDENTITY && job.plain()) plan.set_base(0);
  std::vector<bool> centred(terms.size(), shiftable);
  for (const Effect& effect : EffectsOf(plan.recipe())) {
    if (plan.sparse_levels() && effect.count > 1)
      std::fill_n(centred.begin() + effect.first, effect.count, false);
  }
  for (const TermMoments& term : terms) {
    plan.add_deviations(term.deviation);
    if (!rescale) continue;
    const double centre = centred[plan.scales_size()] ? term.mean : 0;
    const double scale = std::hypot(term.deviation, term.mean - centre);
    if (shiftable) plan.add_centres(centre);
    plan.add_scales(scale > 0 ? scale : 1);
  }
  WALKMAN_RETURN_IF_ERROR(ValidatePlan(plan));
  return plan;
}

std::vector<std::string> SlotNames(const v1::Plan& plan, const std::vector<solver::Index>& slots) {
  const Layout layout(plan);
  const std::vector<std::string> names = TermLabels(plan.recipe());
  std::vector<std::string> chosen;
  if (layout.intercept() && std::ranges::binary_search(slots, 0))
    chosen.emplace_back("(intercept)");
  for (int term = 0; term < layout.terms(); ++term) {
    if (std::ranges::binary_search(slots, layout.Slot(term))) chosen.push_back(names[term]);
  }
  return chosen;
}

void AliasCollinear(const std::vector<solver::Index>& slots, v1::Plan& plan) {
  const bool wide = plan.rows() < static_cast<uint64_t>(WalkSize(plan));
  if (plan.rays().empty()) {
    plan.add_notes(absl::StrCat(wide ? "more columns than rows (consider --l1 or --l2)"
                                : HasBaselines(plan)
                                    ? "explained by the strata or by earlier columns"
                                    : "collinear with earlier columns",
                                ", so held at zero: ", ListNames(SlotNames(plan, slots))));
  }
  plan.clear_whitening();
  const Layout layout(plan);
  for (int term = 0; term < layout.terms(); ++term) {
    if (std::ranges::binary_search(slots, layout.Slot(term))) plan.add_aliased(term);
  }
  std::ranges::sort(*plan.mutable_aliased());
}

}  // namespace walkman::model
