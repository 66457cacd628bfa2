#include <algorithm>
#include <map>

#include "absl/strings/str_replace.h"
#include "base/text.h"
#include "formula/grammar.h"
#include "model/families/family.h"
#include "model/limits.h"
#include "model/survey/interactions.h"
#include "model/survey/recipe.h"
#include "model/terms/levels.h"
#include "table/numerals.h"

namespace walkman::model {
namespace {

using SortedLevels = std::vector<v1::Survey::Level>;

// Without a formula, each surveyed column is a term, spelt as the job's flags have it.
Study::Design PlainDesign(const v1::Survey& survey, const v1::Job& job) {
  std::map<std::string, std::string> typed;
  for (const std::string& name : job.categorical()) typed[table::NameKey(name)] = name;
  for (const std::string& name : job.features()) typed[table::NameKey(name)] = name;
  Study::Design design;
  for (const v1::Survey::Column& column : survey.features()) {
    const std::string key = table::NameKey(column.name());
    design.terms.push_back({static_cast<int>(design.features.size())});
    design.features.emplace_back().set_column(typed.contains(key) ? typed[key] : column.name());
  }
  return design;
}

bool IsCalled(const v1::Feature& feature, const std::string& name) {
  const auto key = [](const std::string& text) {
    return absl::StrReplaceAll(table::NameKey(text), {{" ", ""}});
  };
  const std::string& label = feature.has_label() ? feature.label() : feature.column();
  return key(name) == key(feature.column()) || key(name) == key(label) ||
         key(name) == key("factor(" + label + ")");
}

bool MoveToFront(const std::string& name, SortedLevels& levels) {
  const auto level = std::ranges::find_if(levels, [&](const v1::Survey::Level& each) {
    return KeyOf(each) == LevelKey(name, each.spelt()) || (!name.empty() && each.date() == name);
  });
  if (level != levels.end()) std::rotate(levels.begin(), level, level + 1);
  return level != levels.end();
}

std::string NoSuchLevel(const SortedLevels& levels) {
  std::vector<std::string> names(levels.size());
  std::ranges::transform(levels, names.begin(), &v1::Survey::Level::name);
  return "names no level in the rows used, which have " + ListNames(names);
}

void NoteQuotients(const Study& study, const v1::Recipe& recipe, v1::Plan& plan) {
  std::set<std::string> numbers;
  for (const v1::Feature& feature : recipe.features()) {
    if (feature.levels().empty()) numbers.insert(feature.column());
  }
  for (const auto& [term, spelling] : study.terms.quotients) {
    const auto is_numbers = [&](int variable) {
      return numbers.contains(ColumnNameOf(study.terms.variables[variable]));
    };
    if (!std::ranges::all_of(term, is_numbers)) continue;
    plan.add_notes(absl::StrCat("in a formula ", spelling,
                                " nests the one in the other, as in R; for the ratio write I(",
                                spelling, ")"));
  }
}

// Both a derived column's name and a level may hold an equals sign.
absl::Status TakeReference(const std::string& reference, const std::vector<v1::Feature>& features,
                           std::vector<SortedLevels>& levels) {
  std::string fault = "names no feature of the model";
  for (size_t sign = reference.find('='); sign != std::string::npos;
       sign = reference.find('=', sign + 1)) {
    const std::string wanted = reference.substr(sign + 1);
    for (size_t k = 0; k < features.size(); ++k) {
      if (!IsCalled(features[k], reference.substr(0, sign))) continue;
      if (MoveToFront(wanted, levels[k])) return absl::OkStatus();
      fault = levels[k].empty() ? "names a column of numbers; make it a factor() or --categorical"
                                : NoSuchLevel(levels[k]);
    }
  }
  return BadInput("--reference ", Quoted(reference), " ", fault);
}

// A recipe lists its effects only if its features alone do not say them.
void SetEffects(const Study::Design& design, const v1::Job& job, v1::Recipe& recipe) {
  std::vector<int> levels(recipe.features_size());
  std::ranges::transform(recipe.features(), levels.begin(), &v1::Feature::levels_size);
  // A baseline hazard stands for the intercept.
  const Family& family = FamilyOf(job);
  const std::vector<std::vector<bool>> keeps =
      formula::KeepsAllLevels(design.terms, recipe.intercept() || family.has_events(), levels);
  bool plain = true;
  for (int k = 0; k < std::ssize(design.terms); ++k) {
    const formula::Term& term = design.terms[k];
    plain = plain && term == formula::Term{k};
    v1::Effect& effect = *recipe.add_effects();
    effect.mutable_features()->Add(term.begin(), term.end());
    for (const bool all : keeps[k]) effect.add_all_levels(all || !family.has_target());
    if (term.size() > 1 || levels[term[0]] == 0) continue;
    recipe.mutable_features(term[0])->set_has_reference(!effect.all_levels(0));
  }
  if (plain) recipe.clear_effects();
}

std::vector<TermMoments> LevelMoments(const Effect& effect, const SortedLevels& levels) {
  double total = 0;
  for (const v1::Survey::Level& level : levels) total += level.weight();
  std::vector<TermMoments> moments(effect.count);
  for (int term = 0; term < effect.count; ++term) {
    const double share = levels[effect.parts[0].first_level + term].weight() / total;
    moments[term] = {share, std::sqrt(share * (1 - share))};
  }
  return moments;
}

void NoteLevels(const v1::Feature& feature, const SortedLevels& levels, v1::Plan& plan) {
  if (std::ranges::any_of(levels, &v1::Survey::Level::respelt)) {
    plan.add_notes(absl::StrCat("levels of ", Quoted(feature.column()),
                                " that differ only in letter case or spacing count as one"));
  }
  std::map<std::string, std::string> spellings;
  std::vector<std::string> pairs;
  for (const v1::Survey::Level& level : levels) {
    // Listed levels are meant to be apart, and long numbers only seem alike.
    if (!level.spelt() || level.has_rank() || table::IsLongNumeral(level.name())) continue;
    const auto [first, fresh] = spellings.try_emplace(LevelKey(level.name()), level.name());
    if (!fresh) pairs.push_back(absl::StrCat(first->second, " from ", level.name()));
  }
  if (!pairs.empty()) {
    plan.add_notes(absl::StrCat("only their spelling tells these levels of ",
                                Quoted(feature.column()), " apart: ", ListNames(pairs),
                                "; as.numeric() inside factor() would merge them"));
  }
  if (levels.size() == 1 && feature.has_reference()) {
    plan.add_notes(absl::StrCat(Quoted(feature.column()), " has one level, so no coefficient"));
  }
}

}  // namespace

absl::Status Relevel(const formula::Expression& expression, SortedLevels& levels) {
  const formula::Expression* inner = formula::Wrapped(expression);
  if (inner == nullptr) return absl::OkStatus();
  WALKMAN_RETURN_IF_ERROR(Relevel(*inner, levels));
  if (!expression.IsCall("relevel")) return absl::OkStatus();
  const formula::Expression& reference = *formula::ArgumentsOf(expression)[1];
  std::string name = reference.text;
  // As in R, a number is a level's place.
  if (reference.kind == formula::Expression::Kind::kNumber && reference.number >= 1 &&
      reference.number <= static_cast<double>(levels.size())) {
    name = levels[static_cast<size_t>(reference.number) - 1].name();
  }
  if (MoveToFront(name, levels)) return absl::OkStatus();
  return BadInput("--formula: ", Quoted(formula::Spell(expression)), " ", NoSuchLevel(levels),
                  reference.kind == formula::Expression::Kind::kNumber
                      ? "; a number is a level's place, so put a level in quotes"
                      : "");
}

void SetLevels(const SortedLevels& levels, v1::Feature& feature) {
  for (const v1::Survey::Level& level : levels) feature.add_levels(level.name());
  *feature.mutable_codes() = CodesOf(levels);
}

absl::StatusOr<std::vector<TermMoments>> PlanFeatures(const v1::Survey& survey, const v1::Job& job,
                                                      const Study& study, v1::Plan& plan) {
  const Study::Design design = study.sides ? study.Features() : PlainDesign(survey, job);
  std::map<std::string, const v1::Survey::Column*> columns;
  for (const v1::Survey::Column& column : survey.features())
    columns[table::NameKey(column.name())] = &column;
  for (const std::string& name : job.categorical()) {
    const std::string key = table::NameKey(name);
    if (columns.contains(key) || key == table::NameKey(plan.recipe().target()) ||
        key == table::NameKey(job.by()) || KeysOf(study.Columns()).contains(key) ||
        key == table::NameKey(job.offset()) || key == table::NameKey(job.weights()))
      continue;
    return BadInput("--categorical names ", Quoted(name), ", which is not among the features");
  }
  std::map<std::string, size_t> places;
  std::vector<SortedLevels> levels;
  for (const v1::Feature& feature : design.features) {
    const std::string key = table::NameKey(feature.column());
    if (!columns.contains(key))
      return BadInput("the survey lacks column ", Quoted(feature.column()));
    places[key] = levels.size();
    levels.push_back(SortLevels(columns[key]->levels()));
    if (study.sides && !levels.back().empty())
      WALKMAN_RETURN_IF_ERROR(Relevel(design.expressions[places[key]], levels.back()));
  }
  for (const std::string& reference : job.reference()) {
    WALKMAN_RETURN_IF_ERROR(TakeReference(reference, design.features, levels));
  }
  v1::Recipe& recipe = *plan.mutable_recipe();
  for (size_t k = 0; k < levels.size(); ++k)
    SetLevels(levels[k], *recipe.add_features() = design.features[k]);
  SetEffects(design, job, recipe);
  if (CountTerms(recipe) > kMaxDenseTerms) {
    return BadInput("the model has more than ", kMaxDenseTerms, " coefficients, which is the ",
                    "limit for tables; use LIBSVM files");
  }
  for (int k = 0; k < recipe.features_size(); ++k) NoteLevels(recipe.features(k), levels[k], plan);
  NoteQuotients(study, recipe, plan);

  std::map<std::string, const v1::Survey::Interaction*> interactions;
  for (const v1::Survey::Interaction& each : survey.interactions())
    interactions[KeyOf(each)] = &each;
  std::vector<TermMoments> terms;
  for (const Effect& effect : EffectsOf(recipe)) {
    const std::string key = KeyOf(effect);
    std::vector<TermMoments> own;
    if (effect.parts.size() > 1) {
      if (!interactions.contains(key)) return BadInput("the survey lacks ", Quoted(effect.Name()));
      WALKMAN_ASSIGN_OR_RETURN(own, MomentsOf(effect, *interactions[key]));
    } else if (effect.parts[0].numbers()) {
      const v1::Moments& moments = columns[key]->moments();
      own = {{moments.mean(), std::sqrt(moments.squares() / survey.weight())}};
    } else {
      own = LevelMoments(effect, levels[places[key]]);
    }
    terms.insert(terms.end(), own.begin(), own.end());
  }
  return terms;
}

}  // namespace walkman::model
