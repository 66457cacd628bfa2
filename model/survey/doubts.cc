#include "model/survey/doubts.h"

#include <algorithm>
#include <array>
#include <map>

#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "base/text.h"
#include "formula/grammar.h"
#include "model/families/family.h"
#include "model/job.h"
#include "model/limits.h"
#include "model/rows/selection.h"
#include "model/survey/survey.h"
#include "model/survey/synonyms.h"
#include "model/terms/levels.h"

namespace walkman::model {
namespace {

using Level = v1::Survey::Level;

// Sites differ in scale, as centimetres do from metres, if one's values are this many times the
// other's; or in origin, as Celsius does from Fahrenheit, if their means are so many deviations
// apart.
constexpr double kOtherScale = 10;

// The mean exposure is e^this times the typical one, so that a few rows have all of it.
constexpr double kAbsurdExposure = 25;
constexpr double kClearlyLikelier = 5;  // In log-likelihood.

// Refuses a column whose levels spell two meanings in more than two ways. One further level, such
// as "unknown", is allowed for; with more, the letters are codes for something else.
absl::Status CheckSynonyms(const std::string& column, const Levels& levels) {
  for (const auto& vocabulary : Vocabularies()) {
    std::vector<const Level*> spelt[2];
    for (const Level& level : levels) {
      for (int k = 0; k < 2; ++k) {
        if (std::ranges::count(vocabulary[k], LevelKey(level.name())) > 0)
          spelt[k].push_back(&level);
      }
    }
    const int others = levels.size() - static_cast<int>(spelt[0].size() + spelt[1].size());
    if (spelt[0].empty() || spelt[1].empty() || others > 1) continue;
    if (others == 1 && (spelt[0].size() == 1 || spelt[1].size() == 1)) continue;
    std::vector<std::string> aliases;
    for (std::vector<const Level*>& same : spelt) {
      std::ranges::sort(same, {}, &Level::name);
      for (size_t k = 1; k < same.size(); ++k) {
        aliases.push_back(absl::StrCat(
            "--alias ", Quoted(absl::StrCat(column, ":", same[k]->name(), "=", same[0]->name()))));
      }
    }
    if (aliases.empty()) continue;
    return BadInput("column ", Quoted(column), " is coded in more than one way, which would make ",
                    levels.size(), " levels of it; give the sites ", absl::StrJoin(aliases, " "));
  }
  return absl::OkStatus();
}

// In a private job the groups of sites have no names.
void NoteUnsharedLevels(const std::string& column, const Levels& levels, uint32_t sites, bool named,
                        v1::Plan& plan) {
  constexpr size_t kShownLevels = 3;
  std::map<std::string, std::vector<std::string>> groups;
  for (const Level& level : SortLevels(levels))
    groups[level.site()].push_back(Quoted(level.name()));
  // With one level at each of several sites, the column says what each site is. Numbers that no two
  // sites share are their own wards or doctors, and dates have been matched whatever their
  // spelling.
  const bool own = groups.size() == sites && std::ranges::all_of(levels, [](const Level& level) {
                     return NumberIn(level.name()) && !level.has_code();
                   });
  const bool dates = std::ranges::none_of(levels, &std::string::empty, &Level::date);
  const bool kinds = std::ssize(groups) == levels.size() && sites > 2;
  if (groups.size() < 2 || kinds || own || dates) return;
  std::vector<std::string> shown;
  for (auto group = groups.begin(); shown.size() < 2; ++group) {
    std::vector<std::string>& names = group->second;
    if (names.size() > kShownLevels) {
      names.resize(kShownLevels);
      names.emplace_back("...");
    }
    shown.push_back(absl::StrCat(named           ? "site " + group->first
                                 : shown.empty() ? "one"
                                                 : "another",
                                 " has ", absl::StrJoin(names, ", ")));
  }
  plan.add_notes(absl::StrCat("in column ", Quoted(column),
                              " some sites share no level: ", shown[0], " and ", shown[1],
                              "; if those are one thing spelt in two ways, give ",
                              "a site --alias ", Quoted(column + ":FROM=TO")));
}

void NoteMarksAmongNumbers(const std::string& column, const Levels& levels, v1::Plan& plan) {
  std::vector<std::string> marks;
  for (const Level& level : SortLevels(levels)) {
    if (!NumberIn(level.name()) || level.has_code() || level.has_rank())
      marks.push_back(level.name());
  }
  if (marks.empty() || std::ssize(marks) == levels.size()) return;
  plan.add_notes(absl::StrCat("column ", Quoted(column), " is fitted as ", levels.size(),
                              " levels, since among its numbers ", "it has ", ListNames(marks),
                              "; to fit it as numbers, give the sites --alias ",
                              Quoted(absl::StrCat(column, ":", marks[0], "=NUMBER")),
                              ", or =NA for a gap"));
}

void NoteOtherScale(const std::string& name, const v1::Survey::Column& column, double weight,
                    v1::Plan& plan) {
  if (!column.has_most()) return;
  const v1::Survey::Scale& least = column.least();
  const v1::Survey::Scale& most = column.most();
  const double spread = std::max(least.deviation(), most.deviation());
  // With every site near one end or the other, the variance is this product. It is about a third of
  // that if sites lie all along the way, as when they are bands of age.
  const double mean = column.moments().mean();
  const bool two_camps =
      column.moments().squares() / weight >= (mean - least.mean()) * (most.mean() - mean) / 2;
  const bool shifted = two_camps && std::abs(most.mean() - least.mean()) >= kOtherScale * spread;
  if (SizeOf(most) < kOtherScale * SizeOf(least) && !shifted) return;
  plan.add_notes(absl::StrFormat(
      "column %s is on a wholly different scale at site %s than at site %s; check its units",
      Quoted(name), most.site(), least.site()));
}

// The file's column whose cells a feature has as they are; empty if it has other values.
std::string SourceOf(const v1::Survey::Column& feature) {
  if (!feature.derived()) return feature.name();
  const absl::StatusOr<formula::Expression> expression = formula::Parse({"", feature.name()});
  if (!expression.ok() || !formula::CheckValue({}, *expression).ok()) return "";
  const formula::Expression& core = formula::Unwrapped(*expression);
  return core.kind == formula::Expression::Kind::kName && !core.IsName(formula::kSite) ? core.text
                                                                                       : "";
}

bool HasLog(const formula::Expression& expression) {
  if (expression.kind == formula::Expression::Kind::kName) {
    const std::string key = table::NameKey(expression.text);
    return key.starts_with("log") || key.starts_with("ln") || key.ends_with("log");
  }
  return expression.IsCall("log") || std::ranges::any_of(expression.parts, HasLog);
}

// Compares the model with no features when the offset is the log of the exposure, when it is the
// exposure itself, and when there is none.
absl::Status CheckOffset(const v1::Survey& survey, const v1::Job& job, const Study& study,
                         v1::Plan& plan) {
  const formula::Expression offset =
      study.Offset(job).value_or(formula::Expression{.text = job.offset()});
  if (!survey.has_offset_fit() || formula::Unwrapped(offset).IsCall("log")) return absl::OkStatus();
  const v1::Survey::OffsetFit& fit = survey.offset_fit();
  const std::string advice =
      absl::StrCat(job.formula().empty() ? "--offset " : "the offset ",
                   Quoted(plan.recipe().offset()), " looks like an exposure, but must be its log");
  if (std::log(survey.exposure() / survey.weight()) - fit.sum() / survey.weight() >
      kAbsurdExposure) {
    return BadInput(advice, ": as it is, a few rows have all the exposure");
  }
  if (fit.not_exposure() || !(fit.sum() > 0) || HasLog(offset)) return absl::OkStatus();
  const double events = survey.target().moments().mean() * survey.weight();
  const double as_log = fit.by_target() - events * std::log(survey.exposure());
  const double as_exposure = fit.log_by_target() - events * std::log(fit.sum());
  const double as_none = -events * std::log(survey.weight());
  if (as_exposure > std::max(as_log + kClearlyLikelier, as_none)) {
    plan.add_notes(advice + ": the counts follow the column itself better than its exponential");
  }
  return absl::OkStatus();
}

std::vector<v1::ColumnGaps> SortedGaps(const v1::Survey& survey) {
  std::vector<v1::ColumnGaps> gaps;
  std::ranges::copy_if(survey.gaps(), std::back_inserter(gaps), &v1::ColumnGaps::rows);
  std::ranges::sort(gaps, [](const v1::ColumnGaps& a, const v1::ColumnGaps& b) {
    return a.rows() != b.rows() ? a.rows() > b.rows() : a.column() < b.column();
  });
  return gaps;
}

std::string GapsText(const std::vector<v1::ColumnGaps>& sorted) {
  std::vector<std::string> counts;
  counts.reserve(sorted.size());
  for (const v1::ColumnGaps& gaps : sorted)
    counts.push_back(absl::StrCat(gaps.column(), " ", gaps.rows()));
  return ListNames(counts);
}

}  // namespace

std::string ListGaps(const v1::Survey& survey) { return GapsText(SortedGaps(survey)); }

absl::Status WeighDoubts(const v1::Survey& survey, const v1::Job& job, const Study& study,
                         SharedAbilities shared, v1::Plan& plan) {
  const std::vector<v1::ColumnGaps> gaps = SortedGaps(survey);
  plan.mutable_gaps()->Add(gaps.begin(), gaps.end());
  if (!gaps.empty()) plan.add_notes("rows left out for a gap in: " + GapsText(gaps));
  for (const v1::ColumnGaps& entry : survey.gaps()) {
    if (entry.undefined() == 0) continue;
    plan.add_notes(
        absl::StrCat(Quoted(entry.column()), " has no value in ", entry.undefined(),
                     entry.undefined() == 1 ? " row" : " rows", ", for ", entry.reason(),
                     entry.rows() > 0 ? "; such rows are left out" : "; those count as gaps"));
  }
  if (!job.where().empty() && survey.rows_excluded() == 0)
    plan.add_notes("--where is true in every row");
  if (!gaps.empty() && !FamilyOf(job).has_target() && !FamilyOf(job).traits().tabulates) {
    plan.add_notes(
        absl::StrCat("--model ", FamilyOf(job).traits().name, " uses complete rows only, ",
                     "so a gap in one column takes that row out of every column's figure"));
  }
  std::vector<v1::Survey::Note> notes(survey.notes().begin(), survey.notes().end());
  std::ranges::sort(notes, {}, &v1::Survey::Note::topic);
  for (const v1::Survey::Note& note : notes) {
    const uint32_t more = note.sites() - 1;
    plan.add_notes(more == 0 ? note.text()
                             : absl::StrCat(note.text(), " (likewise at ", more, " more ",
                                            more == 1 ? "site)" : "sites)"));
  }
  WALKMAN_RETURN_IF_ERROR(CheckOffset(survey, job, study, plan));
  if (plan.recipe().offset().empty())
    NoteOtherScale(TargetName(job), survey.target(), survey.weight(), plan);
  WALKMAN_RETURN_IF_ERROR(CheckSynonyms(job.by(), survey.by().levels()));
  std::set<std::string> named = KeysOf(job.categorical());
  for (const formula::Expression& variable : study.terms.variables) {
    if (formula::HasLevels(variable))
      named.insert(table::NameKey(ColumnNameOf(formula::Unwrapped(variable))));
  }
  for (const v1::Survey::Column& column : survey.features()) {
    WALKMAN_RETURN_IF_ERROR(CheckSynonyms(column.name(), column.levels()));
    if (plan.notes_size() >= kMaxNotes) continue;
    NoteOtherScale(column.name(), column, survey.weight(), plan);
    if (const std::string source = SourceOf(column);
        !source.empty() && (shared.codings || !job.private_()))
      NoteUnsharedLevels(source, column.levels(), survey.sites(), !job.private_(), plan);
    if (column.derived() || named.contains(table::NameKey(column.name()))) continue;
    NoteMarksAmongNumbers(column.name(), column.levels(), plan);
  }
  return absl::OkStatus();
}

}  // namespace walkman::model
