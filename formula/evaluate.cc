#include "formula/evaluate.h"

#include <limits>
#include <utility>

#include "base/text.h"
#include "formula/cells.h"
#include "formula/cut.h"
#include "formula/grammar.h"
#include "formula/words.h"

namespace walkman::formula {
namespace {

using table::Column;
using Numbers = std::vector<double>;
using Operation = double (*)(double, double);

constexpr double kGap = std::numeric_limits<double>::quiet_NaN();

double Truth(bool holds) { return holds ? 1 : 0; }
double Known(double a, double b, double value) {
  return std::isnan(a) || std::isnan(b) ? kGap : value;
}

// With the sign of the divisor, as in R.
double Remainder(double a, double b) {
  const double rest = std::fmod(a, b);
  return rest != 0 && (rest < 0) != (b < 0) ? rest + b : rest;
}

// A function of one argument ignores the second.
Operation OperationOf(const std::string& name) {
  static const auto& operations = *new std::map<std::string, Operation>{
      {"+", [](double a, double b) { return a + b; }},
      {"-", [](double a, double b) { return a - b; }},
      {"*", [](double a, double b) { return a * b; }},
      {"/", [](double a, double b) { return a / b; }},
      {"^", [](double a, double b) { return b == 2 ? a * a : std::pow(a, b); }},
      {"%%", Remainder},
      {"%/%", [](double a, double b) { return std::round((a - Remainder(a, b)) / b); }},
      {"&", [](double a, double b) { return a == 0 || b == 0 ? 0 : Known(a, b, 1); }},
      {"|",
       [](double a, double b) { return std::abs(a) > 0 || std::abs(b) > 0 ? 1 : Known(a, b, 0); }},
      {"!", [](double a, double) { return Known(a, a, Truth(a == 0)); }},
      {"pmin", [](double a, double b) { return Known(a, b, std::min(a, b)); }},
      {"pmax", [](double a, double b) { return Known(a, b, std::max(a, b)); }},
      {"abs", [](double a, double) { return std::abs(a); }},
      {"exp", [](double a, double) { return std::exp(a); }},
      {"log", [](double a, double) { return std::log(a); }},
      {"log2", [](double a, double) { return std::log2(a); }},
      {"log10", [](double a, double) { return std::log10(a); }},
      {"sqrt", [](double a, double) { return std::sqrt(a); }}};
  return operations.at(name);
}

Column ColumnOf(Numbers numbers) {
  Column column;
  column.numbers = std::move(numbers);
  return column;
}

class Evaluator {
 public:
  explicit Evaluator(const Scope& scope) : scope_(scope), rows_(scope.table.rows) {}

  absl::StatusOr<Column> CellsOf(const Expression& expression) {
    WALKMAN_ASSIGN_OR_RETURN(Column column, Work(expression));
    if (scope_.on_condition && IsLogical(expression))
      scope_.on_condition(expression, column.numbers);
    return column;
  }

  absl::StatusOr<Numbers> NumbersOf(const Expression& expression) {
    WALKMAN_ASSIGN_OR_RETURN(Column column, CellsOf(expression));
    return AsNumbers(std::move(column), expression);
  }

  // What is not finite becomes a gap only now: pmax(log(0), 1) is 1.
  Evaluation Finish(Column column, const Expression& expression) {
    column.name = Spell(expression);
    for (int64_t row = 0; row < std::ssize(undefined_); ++row) {
      if (column.IsText(row) || std::isfinite(column.numbers[row]))
        undefined_[row] = Undefined::kNo;
      if (undefined_[row] != Undefined::kNo) column.numbers[row] = kGap;
    }
    return {std::move(column), std::move(undefined_), std::move(mismatches_)};
  }

 private:
  absl::StatusOr<Column> Work(const Expression& expression) {
    switch (expression.kind) {
      case Expression::Kind::kNumber:
      case Expression::Kind::kLogical:
        return ConstantColumn(rows_, expression.number);
      case Expression::Kind::kText:
        return ConstantColumn(rows_, expression.text);
      case Expression::Kind::kName:
        return *scope_.table.Find(expression.text);
      case Expression::Kind::kGroup:
        return Work(expression.parts[0]);
      case Expression::Kind::kCall:
        return Call(expression);
      case Expression::Kind::kChain:
        return Chain(expression);
      case Expression::Kind::kPrefix:
        break;
    }
    WALKMAN_ASSIGN_OR_RETURN(const Numbers operand, NumbersOf(expression.parts[0]));
    return ColumnOf(
        Apply(expression.text, expression.text == "!" ? operand : Numbers(rows_), operand));
  }

  absl::Status Refuse(int64_t row, const Expression& operand, const std::string& what) const {
    if (!scope_.strict.empty() && scope_.strict[row] == 0) return absl::OkStatus();
    return scope_.source.Fault(
        operand.at, absl::StrCat(scope_.table.Where(row), ": ", Quoted(Spell(operand)), what));
  }

  absl::StatusOr<Numbers> AsNumbers(Column column, const Expression& operand) const {
    Numbers of_text(column.texts.size());
    std::ranges::transform(column.texts, of_text.begin(), NumberOfText);
    for (int64_t row = 0; row < std::ssize(column.codes); ++row) {
      if (!column.IsText(row) || !std::isnan(column.numbers[row] = of_text[column.codes[row]]))
        continue;
      WALKMAN_RETURN_IF_ERROR(Refuse(row, operand, " is text where a number is needed"));
    }
    return std::move(column.numbers);
  }

  // Notes the rows in which finite numbers give none. `b` is empty for a function of one argument.
  Numbers Apply(const std::string& name, Numbers a, const Numbers& b = {}) {
    const Operation operation = OperationOf(name);
    for (int64_t row = 0; row < rows_; ++row) {
      const double second = b.empty() ? 0 : b[row];
      const double first = std::exchange(a[row], operation(a[row], second));
      if (std::isfinite(a[row]) || !std::isfinite(first) || !std::isfinite(second)) continue;
      undefined_.resize(rows_);
      undefined_[row] = name.starts_with("log") ? Undefined::kLog : Undefined::kOther;
    }
    return a;
  }

  absl::StatusOr<Column> Chain(const Expression& chain) {
    WALKMAN_ASSIGN_OR_RETURN(Column left, CellsOf(chain.parts[0]));
    for (auto part = chain.parts.begin() + 1; part != chain.parts.end(); ++part) {
      if (part->lead == "%in%") {
        WALKMAN_ASSIGN_OR_RETURN(left, Among(left, chain, *part));
      } else if (IsOneOf(part->lead, {"<", "<=", ">", ">=", "==", "!="})) {
        WALKMAN_ASSIGN_OR_RETURN(left, Compare(left, chain));
      } else {
        WALKMAN_ASSIGN_OR_RETURN(Numbers first, AsNumbers(std::move(left), chain.parts[0]));
        WALKMAN_ASSIGN_OR_RETURN(const Numbers second, NumbersOf(*part));
        left = ColumnOf(Apply(part->lead, std::move(first), second));
      }
    }
    return left;
  }

  static bool Mismatched(const Comparands& a, const Comparands& b) {
    const auto filled = [](const Comparands& cells) {
      return cells.HasNumbers() || cells.HasKeys();
    };
    return filled(a) && filled(b) && !(a.HasNumbers() && b.HasNumbers()) &&
           !(a.HasKeys() && b.HasKeys());
  }

  absl::StatusOr<Column> Compare(const Column& left, const Expression& chain) {
    WALKMAN_ASSIGN_OR_RETURN(const Column right, CellsOf(chain.parts[1]));
    const Comparands firsts(left);
    const Comparands seconds(right);
    if (Mismatched(firsts, seconds)) mismatches_.push_back(Spell(chain));
    const std::string& sign = chain.parts[1].lead;
    const bool orders = !IsOneOf(sign, {"==", "!="});
    const double if_less = Truth(IsOneOf(sign, {"<", "<=", "!="}));
    const double if_equal = Truth(IsOneOf(sign, {"<=", ">=", "=="}));
    const double if_more = Truth(IsOneOf(sign, {">", ">=", "!="}));
    const bool ranked = !left.ranks.empty() || !right.ranks.empty();
    Numbers truth(rows_, kGap);
    for (int64_t row = 0; row < rows_; ++row) {
      const Comparand a = firsts.At(row);
      const Comparand b = seconds.At(row);
      if (a.IsGap() || b.IsGap()) continue;
      const bool texts = std::isnan(a.number);
      if (orders && texts != std::isnan(b.number)) {
        WALKMAN_RETURN_IF_ERROR(Refuse(row, chain, " puts text in order with a number"));
        continue;
      }
      if (orders && texts && ranked) {
        WALKMAN_RETURN_IF_ERROR(
            Refuse(row, chain, " would order categories by their spelling; list them after %in%"));
        continue;
      }
      const bool less = orders && (texts ? *a.key < *b.key : a.number < b.number);
      truth[row] = a.Equals(b) ? if_equal : less ? if_less : if_more;
    }
    return ColumnOf(std::move(truth));
  }

  absl::StatusOr<Column> Among(const Column& left, const Expression& chain,
                               const Expression& list) {
    const Comparands cells(left);
    Numbers truth(rows_);
    bool mismatched = true;
    for (const Expression* item : ItemsOf(list)) {
      const Column one = item->kind == Expression::Kind::kText
                             ? ConstantColumn(1, item->text)
                             : ConstantColumn(1, TypedNumber(*item).value_or(item->number));
      const Comparands items(one);
      const Comparand wanted = items.At(0);
      mismatched = mismatched && Mismatched(cells, items);
      for (int64_t row = 0; row < rows_; ++row) {
        const Comparand cell = cells.At(row);
        if (wanted.IsGap() ? cell.IsGap() : cell.Equals(wanted)) truth[row] = 1;
      }
    }
    if (mismatched) mismatches_.push_back(Spell(chain));
    return ColumnOf(std::move(truth));
  }

  absl::StatusOr<Column> Call(const Expression& call) {
    const std::string& name = call.text;
    const std::vector<const Expression*> arguments = ArgumentsOf(call);
    if (name == "I" || name == "factor") return CellsOf(*arguments[0]);
    if (name == "is.na") {
      WALKMAN_ASSIGN_OR_RETURN(const Column cells, CellsOf(*arguments[0]));
      Numbers truth(rows_);
      for (int64_t row = 0; row < rows_; ++row) truth[row] = Truth(cells.IsGap(row));
      return ColumnOf(std::move(truth));
    }
    WALKMAN_ASSIGN_OR_RETURN(Numbers first, NumbersOf(*arguments[0]));
    if (name == "ifelse") return Choose(first, *arguments[1], *arguments[2]);
    if (name == "cut") return Intervals(std::move(first), call);
    if (name == "pmin" || name == "pmax") {
      for (auto part = call.parts.begin() + 1; part != call.parts.end(); ++part) {
        WALKMAN_ASSIGN_OR_RETURN(const Numbers next, NumbersOf(*part));
        first = Apply(name, std::move(first), next);
      }
      return ColumnOf(std::move(first));
    }
    first = Apply(name, std::move(first));
    if (call.parts.size() == 1) return ColumnOf(std::move(first));
    WALKMAN_ASSIGN_OR_RETURN(Numbers base, NumbersOf(*arguments[1]));
    return ColumnOf(Apply("/", std::move(first), Apply("log", std::move(base))));
  }

  // A branch's faults count only in the rows that take it.
  absl::StatusOr<Column> Choose(const Numbers& test, const Expression& yes, const Expression& no) {
    std::vector<Undefined> before = std::exchange(undefined_, {});
    Column branches[2];
    for (const bool taken : {true, false}) {
      WALKMAN_ASSIGN_OR_RETURN(branches[taken ? 0 : 1], CellsOf(taken ? yes : no));
      if (!undefined_.empty()) before.resize(rows_);
      for (int64_t row = 0; row < std::ssize(undefined_); ++row) {
        const bool takes = !std::isnan(test[row]) && (test[row] != 0) == taken;
        if (takes && undefined_[row] != Undefined::kNo) before[row] = undefined_[row];
      }
      undefined_.clear();
    }
    undefined_ = std::move(before);
    return ChooseCells(test, branches[0], branches[1]);
  }

  absl::StatusOr<Column> Intervals(Numbers numbers, const Expression& call) const {
    WALKMAN_ASSIGN_OR_RETURN(const Cut cut, Cut::Of(scope_.source, call));
    for (double& number : numbers) number = cut.CodeOf(number);
    Column column = ColumnOf(std::move(numbers));
    for (const std::string& label : cut.labels()) {
      column.labels.push_back({static_cast<double>(column.labels.size() + 1), label});
    }
    return column;
  }

  const Scope& scope_;
  int64_t rows_;
  std::vector<Undefined> undefined_;
  std::vector<std::string> mismatches_;
};

}  // namespace

absl::StatusOr<Evaluation> Evaluate(const Scope& scope, const Expression& expression) {
  Evaluator evaluator(scope);
  WALKMAN_ASSIGN_OR_RETURN(Column column, evaluator.CellsOf(expression));
  if (IsLogical(expression.IsCall("factor") ? expression.parts[0] : expression)) {
    column.labels = {{0, "FALSE"}, {1, "TRUE"}};
  }
  return evaluator.Finish(std::move(column), expression);
}

absl::StatusOr<Evaluation> EvaluateNumbers(const Scope& scope, const Expression& expression) {
  Evaluator evaluator(scope);
  WALKMAN_ASSIGN_OR_RETURN(Numbers numbers, evaluator.NumbersOf(expression));
  return evaluator.Finish(ColumnOf(std::move(numbers)), expression);
}

}  // namespace walkman::formula
