#include "model/study.h"

#include <map>
#include <set>

#include "base/text.h"
#include "formula/grammar.h"
#include "model/families/family.h"
#include "table/table.h"

namespace walkman::model {
namespace {

using formula::Expression;

constexpr char kCoxExample[] = "'Surv(time, event) ~ age + strata(.site)'";

absl::StatusOr<Response> ReadResponse(const formula::Source& source, const Expression& typed,
                                      const Family& family) {
  const Expression& left = formula::WithoutParentheses(typed);
  const bool counts = left.IsCall("cbind");
  if (left.IsCall("Surv") != family.has_events()) {
    return source.Fault(left.at, family.has_events()
                                     ? absl::StrCat("--model cox needs Surv(), as in ", kCoxExample)
                                     : "Surv() needs --model cox");
  }
  if (counts && !family.has_classes()) {
    return source.Fault(left.at, "cbind() needs --model " + ListFamilies(Family::Target::kClasses));
  }
  std::vector<const Expression*> parts = {&left};
  if (counts || family.has_events()) {
    std::vector<std::string> names = {"time", "time2", "event"};
    if (left.parts.size() < 3) names = {"time", "event"};
    if (counts) names = {"events", "non_events"};
    WALKMAN_RETURN_IF_ERROR(formula::CheckArguments(source, left, std::ssize(names), names));
    parts = formula::MatchArguments(left, names);
  }
  for (const Expression* part : parts) WALKMAN_RETURN_IF_ERROR(formula::CheckValue(source, *part));
  if (formula::NamesIn(left).empty())
    return source.Fault(left.at, "the left side must name a column");
  if (counts) return Response{.target = *parts[0], .failures = *parts[1]};
  Response response{*parts.back()};
  if (parts.size() > 1) response.stop = *parts[parts.size() - 2];
  if (parts.size() > 2) response.start = *parts[0];
  return response;
}

absl::Status CheckTerms(const Study& study, const Family& family) {
  const formula::Terms& terms = study.terms;
  const std::string model = absl::StrCat("--model ", family.traits().name);
  const auto fault = [&](int at, const std::string& text) { return study.formula.Fault(at, text); };
  const auto is_site = [](const Expression& part) { return part.IsName(formula::kSite); };
  if (family.has_events() && std::ranges::none_of(terms.strata, is_site)) {
    return fault(-1,
                 "a Cox model needs + strata(.site). Without it, rows at different sites share a "
                 "risk set, and event times would have to leave their site");
  }
  if (!family.has_events() && !terms.strata.empty()) {
    return fault(terms.strata[0].at, "strata() needs --model cox");
  }
  if (terms.random_intercept && !family.traits().takes_random_intercept) {
    return fault(-1, model + " takes no random intercept");
  }
  if (!family.has_target() && !terms.offsets.empty()) {
    return fault(terms.offsets[0].at, model + " takes no offset");
  }
  const std::string target = study.sides->left ? ColumnNameOf(*study.sides->left) : "";
  for (const formula::Term& term : terms.terms) {
    const Expression& last = terms.variables[term.back()];
    if (term.size() > 1 && family.traits().tabulates) {
      return fault(last.at, model + " takes no interactions; --by makes groups");
    }
    if (term.size() == 1 && table::NameKey(ColumnNameOf(last)) == table::NameKey(target)) {
      return fault(last.at, "this is the left side too");
    }
  }
  return absl::OkStatus();
}

// The columns that say when a row ends: in exit - entry, the first.
void AddEndKeys(const Expression& time, std::set<std::string>& keys) {
  if (time.kind == Expression::Kind::kName) keys.insert(table::NameKey(time.text));
  for (const Expression& part : time.parts) {
    const bool chooses = time.IsCall("ifelse") && &part == formula::ArgumentsOf(time)[0];
    const bool origin =
        part.lead == "-" || (time.IsCall("difftime") && &part == formula::ArgumentsOf(time)[1]);
    if (!chooses && !origin) AddEndKeys(part, keys);
  }
}

absl::Status ReadFormula(const v1::Job& job, const std::vector<std::string>& dot, Study& study) {
  const Family& family = FamilyOf(job);
  if (job.formula().empty()) {
    return family.has_events() ? BadInput("--model cox needs a --formula such as ", kCoxExample)
                               : absl::OkStatus();
  }
  if (!job.target().empty() || !job.features().empty()) {
    return BadInput("--formula takes the place of --target and --features; give it or them");
  }
  WALKMAN_ASSIGN_OR_RETURN(study.sides, formula::ParseSides(study.formula));
  if (study.sides->left.has_value() != family.has_target()) {
    return study.formula.Fault(0, absl::StrCat("--model ", family.traits().name,
                                               family.has_target() ? " needs" : " takes no",
                                               " target on the left of the ~"));
  }
  if (study.sides->left) {
    WALKMAN_ASSIGN_OR_RETURN(study.response,
                             ReadResponse(study.formula, *study.sides->left, family));
  }
  WALKMAN_ASSIGN_OR_RETURN(study.terms, formula::Expand(study.formula, study.sides->right, dot));
  study.has_dot = std::ranges::any_of(formula::NamesIn(study.sides->right),
                                      [](const Expression* name) { return name->IsName("."); });
  return CheckTerms(study, family);
}

}  // namespace

absl::StatusOr<Study> ReadStudy(const v1::Job& job, const std::vector<std::string>& dot) {
  Study study;
  study.formula = {"--formula", job.formula()};
  study.subset = {"--where", job.where()};
  WALKMAN_RETURN_IF_ERROR(ReadFormula(job, dot, study));
  study.weighting = {"--weights", job.weights()};
  if (absl::StatusOr<Expression> weights = formula::Parse(study.weighting);
      weights.ok() && formula::CheckValue(study.weighting, *weights).ok() &&
      !formula::NamesIn(*weights).empty() &&
      (weights->kind != Expression::Kind::kName || weights->text != job.weights())) {
    study.weights = *std::move(weights);
  }
  if (job.where().empty()) return study;
  WALKMAN_ASSIGN_OR_RETURN(study.where, formula::Parse(study.subset));
  WALKMAN_RETURN_IF_ERROR(formula::CheckValue(study.subset, *study.where));
  return study;
}

std::string ColumnNameOf(const Expression& expression) {
  const Expression& bare = formula::WithoutParentheses(expression);
  return bare.kind == Expression::Kind::kName ? bare.text : formula::Spell(bare);
}

std::vector<std::string> Study::Columns() const {
  std::vector<std::string> columns;
  const auto add = [&](const Expression& expression) {
    for (const Expression* name : formula::NamesIn(expression)) columns.push_back(name->text);
  };
  if (sides && sides->left) add(*sides->left);
  if (sides) add(sides->right);
  if (where) add(*where);
  if (weights) add(*weights);
  return columns;
}

formula::Uses Study::Uses(const v1::Job& job) const {
  using formula::Role;
  formula::Uses uses;
  const auto add = [&](const std::optional<Expression>& expression, Role role) {
    if (expression) formula::AddUses(*expression, role, uses);
  };
  const auto add_column = [&](const std::string& name, Role role) {
    if (!name.empty()) add(Expression{.text = name}, role);
  };
  const Role target = FamilyOf(job).has_classes() ? Role::kCells : Role::kNumbers;
  add_column(job.target(), target);
  if (response) {
    add(response->target, response->failures ? Role::kNumbers : target);
    for (const auto& part : {response->failures, response->start, response->stop})
      add(part, Role::kNumbers);
  }
  for (const std::string& name : {job.offset(), job.weights()}) add_column(name, Role::kNumbers);
  for (const std::string& name : {job.cluster(), job.by()}) add_column(name, Role::kLevels);
  for (const std::string& name : job.categorical()) add_column(name, Role::kLevels);
  for (const Expression& variable : terms.variables) add(variable, Role::kCells);
  for (const Expression& offset : terms.offsets) add(offset, Role::kNumbers);
  for (const Expression& stratum : terms.strata) add(stratum, Role::kLevels);
  for (const auto& part : {where, weights}) add(part, Role::kNumbers);
  return uses;
}

std::vector<std::string> NotesOn(const Study& study, const v1::Job& job) {
  std::vector<std::string> notes = study.terms.notes;
  if (!study.response || !study.response->stop) return notes;
  const bool split = study.response->start.has_value();
  std::set<std::string> ends;
  AddEndKeys(*study.response->stop, ends);
  const auto is_end = [&](const Expression* name) {
    return ends.contains(table::NameKey(name->text));
  };
  std::vector<Expression> predictors = study.Features().expressions;
  predictors.insert(predictors.end(), study.terms.offsets.begin(), study.terms.offsets.end());
  for (const Expression& predictor : predictors) {
    if (std::ranges::none_of(formula::NamesIn(predictor), is_end)) continue;
    notes.push_back(absl::StrCat(Quoted(ColumnNameOf(predictor)),
                                 " is worked out from the time at which a row ends, so the ",
                                 "outcome predicts itself and the estimates mean nothing",
                                 split ? ", unless the rows are split at every event time"
                                       : "; for an effect that changes with time, split the rows "
                                         "and use Surv(start, stop, event)"));
    break;
  }
  if (split && job.robust() && job.cluster().empty()) {
    notes.emplace_back(
        "--robust takes each start-stop row for a subject of its own; if a subject has several "
        "rows, "
        "name the subjects with --cluster");
  }
  return notes;
}

std::optional<Expression> Study::Offset(const v1::Job& job) const {
  Expression sum{.kind = Expression::Kind::kChain, .parts = terms.offsets};
  if (sum.parts.empty()) return std::nullopt;
  if (!job.offset().empty()) sum.parts.push_back({.text = job.offset()});
  if (sum.parts.size() == 1) return sum.parts[0];
  for (Expression& part : sum.parts) {
    if (!part.parts.empty() && part.kind != Expression::Kind::kCall) {
      part = {.kind = Expression::Kind::kGroup, .parts = {part}};
    }
    part.lead = &part == sum.parts.data() ? "" : "+";
  }
  return sum;
}

Study::Design Study::Features() const {
  std::map<int, int> places;
  for (const formula::Term& term : terms.terms) {
    for (const int variable : term) places[variable] = 0;
  }
  std::set<std::string> plain;
  for (const auto& [variable, place] : places) {
    plain.insert(table::NameKey(ColumnNameOf(terms.variables[variable])));
  }
  Design design{.features = {}, .expressions = {}, .terms = terms.terms};
  for (auto& [variable, place] : places) {
    place = static_cast<int>(design.features.size());
    const Expression& typed = design.expressions.emplace_back(terms.variables[variable]);
    const bool of_column =
        formula::IsPlainFactor(typed) && typed.parts[0].kind == Expression::Kind::kName;
    const Expression& shown = of_column ? typed.parts[0] : typed;
    // factor(cp) is the column itself, unless the formula has that as numbers too.
    const bool itself = of_column && !plain.contains(table::NameKey(shown.text));
    const Expression& held = itself ? shown : typed;
    v1::Feature& feature = design.features.emplace_back();
    feature.set_column(ColumnNameOf(held));
    if (held.kind != Expression::Kind::kName) feature.set_derived(true);
    if (formula::Spell(shown) != feature.column()) feature.set_label(formula::Spell(shown));
  }
  for (formula::Term& term : design.terms) {
    for (int& variable : term) variable = places[variable];
  }
  return design;
}

}  // namespace walkman::model
