#include <algorithm>

#include "base/text.h"
#include "model/families/family.h"
#include "model/job.h"
#include "model/survey/codings.h"
#include "model/survey/recipe.h"
#include "model/terms/levels.h"

namespace walkman::model {
namespace {

// Sets the recipe's labels, and returns the odds of the positive one.
absl::StatusOr<double> PlanClasses(const v1::Survey& survey, const v1::Job& job, const Study& study,
                                   v1::Recipe& recipe) {
  std::vector<v1::Survey::Level> labels = SortLevels(survey.target().levels());
  if (survey.shares()) {
    for (const v1::Survey::Level& label : labels) {
      if (LevelKey(label.name()) == "0" || LevelKey(label.name()) == "1") continue;
      return BadInput("target ", Quoted(recipe.target()), " holds shares, but ",
                      label.site().empty() ? "some site" : "site " + label.site(),
                      " has a value in it that is not a number from 0 to 1");
    }
    const double mean = survey.target().moments().mean();
    if (mean == 0 || mean == 1) {
      return BadInput("target ", Quoted(recipe.target()), " has no ",
                      mean == 0 ? "events" : "non-events");
    }
    return mean / (1 - mean);
  }
  if (labels.size() > 2) {
    const auto& last = *std::ranges::max_element(labels, {}, &v1::Survey::Level::site);
    return BadInput("target ", Quoted(recipe.target()), " has ", labels.size(), " classes",
                    last.site().empty() ? "" : " once site " + last.site() + " is counted",
                    "; it needs exactly two, so give a site that codes them otherwise --alias ",
                    Quoted(recipe.target() + ":FROM=TO"));
  }
  if (study.response) WALKMAN_RETURN_IF_ERROR(Relevel(study.response->target, labels));
  *recipe.mutable_label_codes() = CodesOf(labels);
  const auto is_positive = [&](const v1::Survey::Level& label) {
    return LevelKey(job.positive()) == LevelKey(label.name()) ||
           (label.has_code() && !recipe.label_codes().empty() &&
            NumberIn(job.positive()) == label.code());
  };
  if (labels.size() != 2 || !(labels[0].weight() > 0 && labels[1].weight() > 0)) {
    return BadInput("target ", Quoted(recipe.target()), " has one class over all sites; a ",
                    FamilyOf(job).traits().name, " target needs two");
  }
  if (!job.positive().empty() && !is_positive(labels[1])) {
    std::swap(labels[0], labels[1]);
    if (!is_positive(labels[1])) {
      return BadInput("--positive ", Quoted(job.positive()), " is not a class of the target");
    }
  }
  for (const v1::Survey::Level& label : labels) recipe.add_labels(label.name());
  return labels[1].weight() / labels[0].weight();
}

// As R's Surv reads an event: 1 of 0 and 1, 2 of 1 and 2, or TRUE. Any other coding must be named,
// since "dead" sorts after "alive" but "relapse" before "well".
absl::Status PlanEvents(const v1::Survey& survey, const v1::Job& job, const Study& study,
                        v1::Recipe& recipe) {
  const Levels& levels = survey.target().levels();
  if (!job.positive().empty() && levels.size() > 1)
    return PlanClasses(survey, job, study, recipe).status();
  std::set<std::string> keys;
  for (const v1::Survey::Level& level : levels) keys.insert(LevelKey(level.name()));
  const std::string positive = LevelKey(job.positive());
  std::vector<std::array<std::string, 2>> codings = {{"0", "1"}, {"1", "2"}, {"false", "true"}};
  // As in R, the whole column says how it is coded, though --where may leave only its 1s.
  const Coding* whole = CodingOf(survey, ColumnNameOf(study.response->target));
  if (whole != nullptr && Find(whole->traits(), Coding::ONE_TWO) != nullptr &&
      keys == std::set<std::string>{"1"})
    codings = {{"1", "2"}};
  if (!positive.empty()) codings = {{"(censored)", positive}};
  for (const std::array<std::string, 2>& coding : codings) {
    if (!std::ranges::includes(coding, keys) && keys != std::set{coding[1]}) continue;
    if (!keys.contains(coding[1]))
      return BadInput("no site has an event in ", Quoted(recipe.target()));
    for (const std::string& key : coding) {
      const auto level =
          std::ranges::find(levels, key, [](const auto& each) { return LevelKey(each.name()); });
      recipe.add_labels(level != levels.end() ? level->name() : key);
    }
    return absl::OkStatus();
  }
  return BadInput("the event of ", Quoted(recipe.target()),
                  std::ranges::any_of(levels, &v1::Survey::Level::has_code)
                      ? " has value labels; "
                      : " is not coded 0 and 1, 1 and 2, or FALSE and TRUE; ",
                  "say which value is the event, as in Surv(time, status == \"dead\"), or if sites "
                  "code it in different ways, give them an --alias");
}

}  // namespace

absl::Status PlanTarget(const v1::Survey& survey, const v1::Job& job, const Study& study,
                        v1::Plan& plan) {
  const Family& family = FamilyOf(job);
  v1::Recipe& recipe = *plan.mutable_recipe();
  recipe.set_target(TargetName(job));
  recipe.set_intercept(!job.no_intercept() && study.terms.intercept && !family.has_events());
  if (study.terms.random_intercept) recipe.set_random_intercept(true);
  *plan.mutable_target() = survey.target().moments();
  if (family.has_events()) return PlanEvents(survey, job, study, recipe);
  TargetSummary target{.mean = plan.target().mean(),
                       .exposure = survey.exposure() / survey.weight()};
  if (family.has_classes()) {
    WALKMAN_ASSIGN_OR_RETURN(target.odds, PlanClasses(survey, job, study, recipe));
  }
  WALKMAN_ASSIGN_OR_RETURN(const double base, family.NullIntercept(target));
  if (recipe.intercept()) plan.set_base(base);
  return absl::OkStatus();
}

}  // namespace walkman::model
