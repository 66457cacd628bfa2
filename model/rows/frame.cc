#include "model/rows/frame.h"

#include "base/text.h"
#include "formula/cells.h"
#include "formula/evaluate.h"
#include "formula/grammar.h"
#include "model/families/family.h"
#include "model/job.h"
#include "model/rows/selection.h"

namespace walkman::model {
namespace {

using formula::Expression;
using table::NameKey;

const char* ReasonFor(formula::Undefined undefined) {
  switch (undefined) {
    case formula::Undefined::kNo:
      return nullptr;
    case formula::Undefined::kLog:
      return "the log of zero or of a negative number";
    case formula::Undefined::kNoNumber:
      return "text that is no number";
    case formula::Undefined::kNoLevel:
      return "a value that is not among its levels";
    case formula::Undefined::kOther:
      break;
  }
  return "a division by zero, the root of a negative number or an overflow";
}

// Whether all that `expression` does to `part` is to wrap it.
bool Wraps(const Expression& expression, const Expression& part) {
  const Expression* inner = formula::Wrapped(expression);
  return &expression == &part || (inner != nullptr && Wraps(*inner, part));
}

// The columns with no other role. Those of a file that `fit` deals out are in `drop`.
std::vector<std::string> DotColumns(const table::Table& table, const v1::Job& job,
                                    const Study& study) {
  std::set<std::string> taken = RoleKeys(job);
  taken.merge(KeysOf(job.drop()));
  taken.insert(formula::kSite);
  if (study.sides->left) {
    for (const Expression* name : formula::NamesIn(*study.sides->left))
      taken.insert(NameKey(name->text));
  }
  std::vector<std::string> dot;
  for (const std::string& name : table.header) {
    if (!taken.contains(NameKey(name))) dot.push_back(name);
  }
  return dot;
}

class Deriver {
 public:
  Deriver(table::Table& table, const v1::Job& job, const Policy& policy, const Study& study,
          Frame& frame)
      : table_(table), job_(job), policy_(policy), study_(study), frame_(frame) {}

  absl::Status Subset() {
    WALKMAN_RETURN_IF_ERROR(CheckNames(study_.subset, *study_.where));
    WALKMAN_ASSIGN_OR_RETURN(formula::Evaluation truth,
                             formula::EvaluateNumbers({study_.subset, table_}, *study_.where));
    KeepFindings(truth);
    frame_.kept.resize(table_.rows);
    for (int64_t row = 0; row < table_.rows; ++row) {
      const double value = truth.column.numbers[row];
      frame_.kept[row] = value == 1 ? 1 : 0;
      if (value == 0 || value == 1 || std::isnan(value)) continue;
      return study_.subset.Fault(0,
                                 table_.Where(row) + ": this is a number, and not true or false");
    }
    return absl::OkStatus();
  }

  absl::Status RightSide() {
    const Study::Design design = study_.Features();
    std::set<std::string> in_terms;
    for (size_t k = 0; k < design.features.size(); ++k) {
      const Expression& typed = design.expressions[k];
      const bool wrapped = formula::IsPlainFactor(typed) && !design.features[k].derived();
      WALKMAN_ASSIGN_OR_RETURN(frame_.features.emplace_back(),
                               Add(wrapped ? typed.parts[0] : typed, false));
      if (formula::HasLevels(typed)) frame_.categorical.insert(NameKey(frame_.features.back()));
      in_terms.insert(formula::Spell(typed));
    }
    std::ranges::copy_if(design.terms, std::back_inserter(frame_.interactions),
                         [](const formula::Term& term) { return term.size() > 1; });
    for (const Expression& variable : study_.terms.variables) {
      if (in_terms.contains(formula::Spell(variable))) continue;
      WALKMAN_ASSIGN_OR_RETURN(frame_.unused.emplace_back(), Add(variable, false));
    }
    for (const Expression& stratum : study_.terms.strata) {
      WALKMAN_ASSIGN_OR_RETURN(frame_.strata.emplace_back(), Add(stratum, false));
    }
    if (const std::optional<Expression> offset = study_.Offset(job_)) {
      WALKMAN_ASSIGN_OR_RETURN(frame_.offset, Add(*offset, true));
    }
    return absl::OkStatus();
  }

  absl::Status LeftSide() {
    const Response& response = *study_.response;
    if (response.failures) return AddShares(response);
    WALKMAN_ASSIGN_OR_RETURN(frame_.target, Add(response.target, !FamilyOf(job_).has_classes()));
    if (!response.stop) return absl::OkStatus();
    if (!response.start) {
      WALKMAN_ASSIGN_OR_RETURN(frame_.stop, Add(*response.stop, true));
      return absl::OkStatus();
    }
    WALKMAN_ASSIGN_OR_RETURN(frame_.start, Add(*response.start, true));
    WALKMAN_ASSIGN_OR_RETURN(Derived stop, Work(*response.stop, true));
    ReadAsNumbers(frame_.start);
    const std::vector<double>& starts = table_.Find(frame_.start)->numbers;
    for (int64_t row = 0; row < table_.rows; ++row) {
      if (!(stop.column.numbers[row] <= starts[row])) continue;
      stop.column.numbers[row] = std::nan("");
      stop.derivation.undefined.resize(table_.rows);
      stop.derivation.undefined[row] = "a stop that is not after its start";
    }
    frame_.stop = stop.column.name = TargetName(job_);
    return Keep(std::move(stop));
  }

  absl::Status Weights() {
    if (job_.weights().empty() || table_.Find(job_.weights()) != nullptr) return absl::OkStatus();
    if (!study_.weights) {
      // What looks like a name gets the usual message on a column that is not there.
      if (job_.weights().find_first_of("(*/^") == std::string::npos) return absl::OkStatus();
      WALKMAN_ASSIGN_OR_RETURN(const Expression weights, formula::Parse(study_.weighting));
      return formula::CheckValue(study_.weighting, weights);
    }
    WALKMAN_ASSIGN_OR_RETURN(Derived weights, Work(*study_.weights, true, &study_.weighting));
    frame_.weights = weights.column.name = "--weights " + weights.column.name;
    return Keep(std::move(weights));
  }

  // For a column whose role needs numbers, as an expression would read it. It may be absent.
  void ReadAsNumbers(const std::string& name) {
    table::Column* column = FindToChange(table_, name);
    if (column == nullptr || !formula::IsRenumbered(*column)) return;
    frame_.remarks.emplace(formula::TakeLabelsAsNumbers(*column)
                               ? formula::RemarkKind::kLabelsAsNumbers
                               : formula::RemarkKind::kCodesAsNumbers,
                           column->name);
  }

 private:
  struct Derived {
    table::Column column;
    Frame::Derivation derivation;
  };

  absl::Status CheckNames(const formula::Source& source, const Expression& expression) const {
    for (const Expression* name : formula::NamesIn(expression)) {
      if (name->IsName(formula::kSite) ||
          (name != &expression && formula::StandsForTruth(*name, table_)))
        continue;
      // First, or the two errors would tell which other columns the file has.
      WALKMAN_RETURN_IF_ERROR(CheckAllowed(name->text, policy_, &table_));
      const table::Column* column = table_.Find(name->text);
      if (column == nullptr || frame_.derived.contains(NameKey(name->text))) {
        return source.Fault(name->at, NoSuchColumn(table_, name->text, "", policy_));
      }
      if (!column->doubt.empty()) return BadInput(column->doubt);
    }
    return absl::OkStatus();
  }

  void KeepFindings(formula::Evaluation& evaluation) {
    std::ranges::move(evaluation.mismatches, std::back_inserter(frame_.mismatches));
    frame_.remarks.merge(evaluation.remarks);
  }

  // `source` is that of the expression, if it is not the formula.
  absl::StatusOr<Derived> Work(const Expression& expression, bool numbers,
                               const formula::Source* source = nullptr) {
    formula::Scope scope{source != nullptr ? *source : study_.formula, table_, frame_.kept};
    WALKMAN_RETURN_IF_ERROR(CheckNames(scope.source, expression));
    if (policy_.min_level_count > 1) {
      scope.on_condition = [&](const Expression& condition, const std::vector<double>& values) {
        if (!numbers && Wraps(expression, condition)) return;  // It is checked as levels are.
        Frame::Condition& kept = frame_.conditions.emplace_back();
        kept.text = ColumnNameOf(condition);
        kept.values.resize(values.size());
        std::ranges::transform(values, kept.values.begin(), [](double value) {
          return static_cast<char>(std::isnan(value) ? 2 : value);
        });
      };
    }
    WALKMAN_ASSIGN_OR_RETURN(
        formula::Evaluation result,
        (numbers ? formula::EvaluateNumbers : formula::Evaluate)(scope, expression));
    KeepFindings(result);
    Derived derived{std::move(result.column), {std::vector<const char*>(result.undefined.size())}};
    std::ranges::transform(result.undefined, derived.derivation.undefined.begin(), ReasonFor);
    return derived;
  }

  absl::Status Keep(Derived derived) {
    const std::string key = NameKey(derived.column.name);
    if (own_.contains(key)) {
      return study_.formula.Fault(
          -1, absl::StrCat(Quoted(derived.column.name), " is both an expression and a column of ",
                           table_.file));
    }
    PutColumn(std::move(derived.column), table_);
    frame_.derived[key] = std::move(derived.derivation);
    return absl::OkStatus();
  }

  // Returns the name of the column that holds the expression's values.
  absl::StatusOr<std::string> Add(const Expression& typed, bool numbers) {
    const Expression& expression = formula::WithoutParentheses(typed);
    std::string name = ColumnNameOf(expression);
    if (expression.kind == Expression::Kind::kName) {
      WALKMAN_RETURN_IF_ERROR(CheckNames(study_.formula, expression));
    } else if (!frame_.derived.contains(NameKey(name))) {
      WALKMAN_ASSIGN_OR_RETURN(Derived derived, Work(expression, numbers));
      WALKMAN_RETURN_IF_ERROR(Keep(std::move(derived)));
    }
    return name;
  }

  absl::Status AddShares(const Response& response) {
    WALKMAN_ASSIGN_OR_RETURN(Derived shares, Work(response.target, true));
    WALKMAN_ASSIGN_OR_RETURN(Derived trials, Work(*response.failures, true));
    for (int64_t row = 0; row < table_.rows; ++row) {
      double& share = shares.column.numbers[row];
      double& count = trials.column.numbers[row];
      if ((share < 0 || count < 0) && (frame_.kept.empty() || frame_.kept[row] != 0)) {
        return study_.formula.Fault((share < 0 ? response.target : *response.failures).at,
                                    table_.Where(row) + ": a count cannot be negative");
      }
      count += share;
      share = count == 0 ? 0 : share / count;
    }
    frame_.target = shares.column.name = TargetName(job_);
    frame_.trials = trials.column.name = "the trials of " + frame_.target;
    WALKMAN_RETURN_IF_ERROR(Keep(std::move(shares)));
    return Keep(std::move(trials));
  }

  table::Table& table_;
  const v1::Job& job_;
  const Policy& policy_;
  const Study& study_;
  Frame& frame_;
  // The file's columns that the job reads, which no derived one may replace.
  const std::set<std::string> own_ = [this] {
    std::set<std::string> keys = RoleKeys(job_);
    keys.merge(KeysOf(study_.Columns()));
    keys.merge(KeysOf(frame_.dot));
    return keys;
  }();
};

}  // namespace

void PutColumn(table::Column column, table::Table& table) {
  const std::string key = NameKey(column.name);
  std::erase_if(table.columns,
                [&](const table::Column& other) { return NameKey(other.name) == key; });
  table.columns.push_back(std::move(column));
}

table::Column SiteColumn(const std::string& site, int64_t rows) {
  table::Column column = formula::ConstantColumn(rows, site);
  column.name = formula::kSite;
  return column;
}

std::set<std::string> RoleKeys(const v1::Job& job) {
  return KeysOf(std::array{job.target(), job.offset(), job.weights(), job.fold_column(),
                           job.cluster(), job.by()});
}

absl::Status CheckAllowed(const std::string& column, const Policy& policy,
                          const table::Table* table) {
  const std::set<std::string> allowed = KeysOf(policy.allow_columns);
  if (allowed.empty() || allowed.contains(NameKey(column))) return absl::OkStatus();
  std::vector<std::string> choices;
  for (size_t k = 0; table != nullptr && k < table->header.size(); ++k) {
    if (allowed.contains(NameKey(table->header[k]))) choices.push_back(table->header[k]);
  }
  const std::optional<std::string> meant = Closest(column, choices);
  return BadInput("the site's --allow-columns does not include ", Quoted(column),
                  meant ? absl::StrCat("; did you mean ", Quoted(*meant), "?") : "");
}

absl::Status CheckAllowedUnnamed(const std::string& column, const Policy& policy) {
  if (CheckAllowed(column, policy).ok()) return absl::OkStatus();
  return BadInput(
      "the job takes in all of the file's columns, and the site's --allow-columns does not include "
      "them all; name those that you want");
}

// The header is not listed: in a file without one, it would be a row.
std::string NoSuchColumn(const table::Table& table, const std::string& name,
                         const std::string& role, const Policy& policy) {
  std::map<std::string, std::string> spellings = {{formula::kSite, formula::kSite}};
  std::vector<std::string> keys = {formula::kSite};
  for (const std::string& column : table.header) {
    if (CheckAllowed(column, policy).ok()) spellings[keys.emplace_back(NameKey(column))] = column;
  }
  const std::optional<std::string> meant = Closest(NameKey(name), keys);
  return absl::StrCat(table.file, " has no column ", Quoted(name), role, "; ",
                      meant ? absl::StrCat("did you mean ", Quoted(spellings[*meant]), "? ") : "",
                      "`walkman inspect` lists a file's columns");
}

absl::StatusOr<Frame> Derive(table::Table& table, const v1::Job& job, const Policy& policy,
                             const std::string& site, const Readings& readings) {
  WALKMAN_ASSIGN_OR_RETURN(Study study, ReadStudy(job));
  Frame frame;
  frame.has_formula = study.sides.has_value();
  if (table.sparse && (frame.has_formula || FamilyOf(job).traits().tabulates)) {
    return BadInput(table.file, " is LIBSVM, which takes no --formula or --model describe");
  }
  if (study.has_dot) {
    frame.dot = DotColumns(table, job, study);
    for (const std::string& name : frame.dot)
      WALKMAN_RETURN_IF_ERROR(CheckAllowedUnnamed(name, policy));
    WALKMAN_ASSIGN_OR_RETURN(study, ReadStudy(job, frame.dot));
  }
  frame.uses = study.Uses(job);
  ApplyReadings(readings, table);
  std::set<std::string> local = {NameKey(job.cluster())};
  for (const Expression& stratum : study.terms.strata) local.insert(NameKey(ColumnNameOf(stratum)));
  frame.remarks = KeepSpellings(frame.uses, local, table);
  frame.weights = job.weights();
  frame.target = FamilyOf(job).has_target() ? TargetName(job) : "";
  frame.offset = job.offset();
  frame.categorical = KeysOf(job.categorical());

  std::vector<std::string> named = study.Columns();
  named.insert(named.end(), job.features().begin(), job.features().end());
  named.insert(named.end(), {job.cluster(), job.by(), job.fold_column()});
  // A file's own column of that name stays what it was for a job that 0.1.0 could run.
  const bool own = !frame.has_formula && !study.where && job.cluster().empty() &&
                   job.by().empty() && table.Find(formula::kSite) != nullptr;
  if (KeysOf(named).contains(formula::kSite) && !own) {
    PutColumn(SiteColumn(site, table.rows), table);
    frame.derived[formula::kSite] = {};
    frame.categorical.insert(formula::kSite);
  }
  Deriver deriver(table, job, policy, study, frame);
  if (study.where) WALKMAN_RETURN_IF_ERROR(deriver.Subset());
  if (study.response) WALKMAN_RETURN_IF_ERROR(deriver.LeftSide());
  if (frame.has_formula) WALKMAN_RETURN_IF_ERROR(deriver.RightSide());
  WALKMAN_RETURN_IF_ERROR(deriver.Weights());
  for (const std::string& name : {frame.offset, frame.weights, frame.stop})
    deriver.ReadAsNumbers(name);
  if (!FamilyOf(job).has_classes()) deriver.ReadAsNumbers(frame.target);
  return frame;
}

}  // namespace walkman::model
