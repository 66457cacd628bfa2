#include "formula/evaluate.h"

#include <limits>
#include <map>
#include <utility>

#include "base/text.h"
#include "formula/cells.h"
#include "formula/compare.h"
#include "formula/cut.h"
#include "formula/dates.h"
#include "formula/factor.h"
#include "formula/grammar.h"
#include "formula/words.h"
#include "table/date_column.h"
#include "table/dates.h"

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

// As in R: to the nearer of the two candidates as doubles have them, and else to the even one.
double Rounded(double x, double digits) {
  constexpr double kKeptDigits = 15;
  if (!std::isfinite(x) || std::isnan(digits)) return x + digits;
  digits = std::floor(digits + 0.5);
  if (digits == 0) return std::nearbyint(x);
  if (x == 0 || digits + (std::logb(x) + 0.5) * std::log10(2) > kKeptDigits) return x;
  const double size = std::abs(x);
  const double power = std::pow(10, digits);
  const double below = std::floor(size * power);
  const double down = below / power;
  const double up = std::ceil(size * power) / power;
  const bool lower =
      size - down < up - size || (size - down == up - size && std::fmod(below, 2) == 0);
  return std::copysign(lower ? down : up, x);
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
      {"round", Rounded},
      {"floor", [](double a, double) { return std::floor(a); }},
      {"ceiling", [](double a, double) { return std::ceil(a); }},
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
  explicit Evaluator(const Scope& scope) : scope_(scope), rows_(scope.table.rows), faults_(scope) {}

  absl::StatusOr<Operand> CellsOf(const Expression& expression) {
    WALKMAN_ASSIGN_OR_RETURN(Column column, Work(expression));
    if (scope_.on_condition && IsLogical(expression))
      scope_.on_condition(expression, column.numbers);
    return Operand{std::move(column), &expression};
  }

  absl::StatusOr<Numbers> NumbersOf(const Expression& expression) {
    WALKMAN_ASSIGN_OR_RETURN(Operand operand, CellsOf(expression));
    return AsNumbers(std::move(operand));
  }

  // What is not finite becomes a gap only now: pmax(log(0), 1) is 1.
  Evaluation Finish(Column column, const Expression& expression) {
    column.name = Spell(expression);
    for (int64_t row = 0; row < std::ssize(undefined_); ++row) {
      if (column.IsText(row) || std::isfinite(column.numbers[row]))
        undefined_[row] = Undefined::kNo;
      if (undefined_[row] != Undefined::kNo) column.numbers[row] = kGap;
    }
    faults_.found.column = std::move(column);
    faults_.found.undefined = std::move(undefined_);
    return std::move(faults_.found);
  }

 private:
  absl::StatusOr<Column> Work(const Expression& expression) {
    switch (expression.kind) {
      case Expression::Kind::kNumber:
      case Expression::Kind::kLogical:
      case Expression::Kind::kText:
        return TypedCell(rows_, expression);
      case Expression::Kind::kName:
        if (StandsForTruth(expression, scope_.table)) return TypedCell(rows_, expression);
        return Named(expression.text);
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

  // A table that a program has built itself has not had its dates found.
  Column Named(const std::string& name) const {
    Column column = *scope_.table.Find(name);
    if (!HasDates(column)) table::FindDates(scope_.table, "", column);
    return column;
  }

  // For an operand whose gaps mean something, as "no date of death" does.
  absl::Status CheckGaps(const Operand& operand) {
    if (WithoutParentheses(*operand.expression).kind != Expression::Kind::kName)
      return absl::OkStatus();
    int64_t gaps = 0;
    while (gaps < rows_ && operand.cells.IsGap(gaps)) ++gaps;
    if (gaps > 0 && gaps == rows_) faults_.Remark(RemarkKind::kEmpty, *operand.expression);
    return RefuseWordsAmongDates(operand, faults_);
  }

  void Mark(int64_t row, Undefined why) {
    undefined_.resize(rows_);
    undefined_[row] = why;
  }

  // Text that spells no number is an error, or with `lenient` a gap.
  absl::StatusOr<Numbers> AsNumbers(Operand operand, bool lenient = false) {
    Column& column = operand.cells;
    if (IsRenumbered(column)) {
      faults_.Remark(
          TakeLabelsAsNumbers(column) ? RemarkKind::kLabelsAsNumbers : RemarkKind::kCodesAsNumbers,
          *operand.expression);
    }
    const Numbers of_text = NumbersOfTexts(column);
    for (int64_t row = 0; row < std::ssize(column.codes); ++row) {
      if (!column.IsText(row) || !std::isnan(column.numbers[row] = of_text[column.codes[row]]))
        continue;
      if (lenient) {
        Mark(row, Undefined::kNoNumber);
        continue;
      }
      WALKMAN_RETURN_IF_ERROR(faults_.Refuse(
          row, *operand.expression,
          DateAt(column, row) != nullptr
              ? " is a date where a number is needed; subtract another date, or use as.numeric()"
              : " is text where a number is needed"));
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
      Mark(row, name.starts_with("log") ? Undefined::kLog : Undefined::kOther);
    }
    return a;
  }

  absl::StatusOr<Column> Chain(const Expression& chain) {
    WALKMAN_ASSIGN_OR_RETURN(Operand left, CellsOf(chain.parts[0]));
    for (auto part = chain.parts.begin() + 1; part != chain.parts.end(); ++part) {
      WALKMAN_ASSIGN_OR_RETURN(Column joined, Join(std::move(left), *part, chain));
      left = {std::move(joined), &chain};
    }
    return std::move(left.cells);
  }

  // Applies the operator that leads `part`.
  absl::StatusOr<Column> Join(Operand left, const Expression& part, const Expression& chain) {
    const std::string& sign = part.lead;
    if (sign == "%in%") {
      WALKMAN_ASSIGN_OR_RETURN(const std::vector<int> places,
                               Match(left, ItemsOf(part), chain, faults_));
      Numbers truth(rows_);
      std::ranges::transform(places, truth.begin(), [](int place) { return Truth(place >= 0); });
      return ColumnOf(std::move(truth));
    }
    WALKMAN_ASSIGN_OR_RETURN(Operand right, CellsOf(part));
    if (IsComparison(sign)) {
      WALKMAN_ASSIGN_OR_RETURN(Numbers truth, Compare(left, sign, right, chain, faults_));
      return ColumnOf(std::move(truth));
    }
    return Combine(std::move(left), sign, std::move(right));
  }

  absl::StatusOr<Column> Combine(Operand left, const std::string& sign, Operand right) {
    if (IsOneOf(sign, {"+", "-"}) && (HasDates(left.cells) || HasDates(right.cells))) {
      for (Operand* side : {&left, &right}) TakeLabelsAsNumbers(side->cells);
      return AddDates(left, right, sign == "-", faults_);
    }
    if (sign == "-" && AreDatesAsDigits(left.cells) && AreDatesAsDigits(right.cells))
      faults_.Remark(RemarkKind::kDatesAsDigits, *left.expression);
    WALKMAN_ASSIGN_OR_RETURN(Numbers first, AsNumbers(std::move(left)));
    WALKMAN_ASSIGN_OR_RETURN(const Numbers second, AsNumbers(std::move(right)));
    return ColumnOf(Apply(sign, std::move(first), second));
  }

  absl::StatusOr<Column> Call(const Expression& call) {
    const std::string& name = call.text;
    const std::vector<const Expression*> arguments = ArgumentsOf(call);
    if (name == "pmin" || name == "pmax") return Extremes(call);
    WALKMAN_ASSIGN_OR_RETURN(Operand operand, CellsOf(*arguments[0]));
    // Which level comes first is for all sites together to settle.
    if (Wrapped(call) != nullptr) return std::move(operand.cells);
    if (name == "factor") return ListedLevels(operand, call);
    if (name == "as.Date") return WholeDays(operand, faults_);
    if (name == "as.numeric") return Numeric(std::move(operand));
    if (name == "difftime") return Duration(std::move(operand), call);
    if (name == "is.na") {
      WALKMAN_RETURN_IF_ERROR(CheckGaps(operand));
      RemarkOnPlaceholders(operand, faults_);
      Numbers truth(rows_);
      for (int64_t row = 0; row < rows_; ++row) truth[row] = Truth(operand.cells.IsGap(row));
      return ColumnOf(std::move(truth));
    }
    WALKMAN_ASSIGN_OR_RETURN(Numbers first, AsNumbers(std::move(operand)));
    if (name == "ifelse") return Choose(first, *arguments[1], *arguments[2]);
    if (name == "cut") return Intervals(std::move(first), call);
    if (call.parts.size() == 1) return ColumnOf(Apply(name, std::move(first)));
    WALKMAN_ASSIGN_OR_RETURN(Numbers second, NumbersOf(*arguments[1]));
    if (name == "round") return ColumnOf(Apply(name, std::move(first), second));
    return ColumnOf(Apply("/", Apply(name, std::move(first)), Apply("log", std::move(second))));
  }

  absl::StatusOr<Column> Numeric(Operand operand) {
    Column& cells = operand.cells;
    // R numbers a factor's levels from 1, which is how cut() codes them too.
    const Expression& inner = WithoutParentheses(*operand.expression);
    if (inner.IsCall("cut")) return ColumnOf(std::move(cells.numbers));
    if (inner.IsCall("factor")) {
      for (int64_t row = 0; row < rows_; ++row) {
        if (cells.IsText(row)) cells.numbers[row] = 1 + cells.ranks[cells.codes[row]];
      }
      return ColumnOf(std::move(cells.numbers));
    }
    if (HasDates(cells)) {
      WALKMAN_RETURN_IF_ERROR(CheckDates(operand, faults_));
      for (int64_t row = 0; row < rows_; ++row) {
        if (!cells.IsGap(row) && DateAt(cells, row) == nullptr)
          WALKMAN_RETURN_IF_ERROR(faults_.Refuse(row, *operand.expression, kNoDate));
      }
      RemarkOnPlaceholders(operand, faults_);
      DatesToDays(cells);
    }
    WALKMAN_ASSIGN_OR_RETURN(Numbers numbers, AsNumbers(std::move(operand), true));
    return ColumnOf(std::move(numbers));
  }

  absl::StatusOr<Column> Duration(Operand later, const Expression& call) {
    WALKMAN_ASSIGN_OR_RETURN(Operand earlier, CellsOf(*ArgumentsOf(call)[1]));
    WALKMAN_ASSIGN_OR_RETURN(Column days, Combine(std::move(later), "-", std::move(earlier)));
    WALKMAN_ASSIGN_OR_RETURN(Numbers numbers, AsNumbers({std::move(days), &call}));
    const double unit = UnitOf(call).value_or(kGap);
    for (double& number : numbers) number = number * table::kDaySeconds / unit;
    return ColumnOf(std::move(numbers));
  }

  // pmin or pmax, of numbers or of dates.
  absl::StatusOr<Column> Extremes(const Expression& call) {
    const Expression* option = ArgumentsOf(call)[1];
    const bool skips_gaps =
        option != nullptr && option->lead == "na.rm" && TypedTruth(*option) == 1;
    std::optional<Operand> best;
    for (const Expression& part : call.parts) {
      if (part.lead == "na.rm") continue;
      WALKMAN_ASSIGN_OR_RETURN(Operand next, CellsOf(part));
      if (skips_gaps) WALKMAN_RETURN_IF_ERROR(CheckGaps(next));
      if (HasDates(next.cells)) {
        WALKMAN_RETURN_IF_ERROR(CheckDates(next, faults_));
      } else {
        WALKMAN_ASSIGN_OR_RETURN(Numbers numbers, AsNumbers(next));
        next.cells = ColumnOf(std::move(numbers));
      }
      if (!best) {
        best = std::move(next);
        continue;
      }
      WALKMAN_ASSIGN_OR_RETURN(
          Numbers stays, Compare(*best, call.text == "pmin" ? "<" : ">", next, call, faults_));
      for (int64_t row = 0; skips_gaps && row < rows_; ++row) {
        if (std::isnan(stays[row])) stays[row] = Truth(next.cells.IsGap(row));
      }
      best->cells = ChooseCells(stays, best->cells, next.cells);
    }
    return best ? std::move(best->cells) : ConstantColumn(rows_, kGap);
  }

  absl::StatusOr<Column> ListedLevels(const Operand& operand, const Expression& call) {
    WALKMAN_ASSIGN_OR_RETURN(const Factor factor, Factor::Of(scope_.source, call));
    WALKMAN_ASSIGN_OR_RETURN(const std::vector<int> places,
                             Match(operand, factor.values(), call, faults_));
    for (int64_t row = 0; row < rows_; ++row) {
      if (places[row] < 0 && !operand.cells.IsGap(row)) Mark(row, Undefined::kNoLevel);
    }
    return factor.ColumnOf(places);
  }

  // A branch's faults count only in the rows that take it.
  absl::StatusOr<Column> Choose(const Numbers& test, const Expression& yes, const Expression& no) {
    std::vector<Undefined> before = std::exchange(undefined_, {});
    Column branches[2];
    for (const bool taken : {true, false}) {
      WALKMAN_ASSIGN_OR_RETURN(Operand branch, CellsOf(taken ? yes : no));
      branches[taken ? 0 : 1] = std::move(branch.cells);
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
  Faults faults_;
};

}  // namespace

bool StandsForTruth(const Expression& name, const table::Table& table) {
  if (!TypedTruth(name)) return false;
  const Column* column = table.Find(name.text);
  return column == nullptr || (column->name != name.text && IsOneOf(name.lead, {"==", "!="}));
}

absl::StatusOr<Evaluation> Evaluate(const Scope& scope, const Expression& expression) {
  Evaluator evaluator(scope);
  WALKMAN_ASSIGN_OR_RETURN(Operand value, evaluator.CellsOf(expression));
  const Expression& core = Unwrapped(expression);
  if (IsLogical(core)) value.cells.labels = {{0, "FALSE"}, {1, "TRUE"}};
  // As in R, a date that has been worked out is a number of days.
  const bool worked = core.kind == Expression::Kind::kChain || core.IsCall("as.Date") ||
                      core.IsCall("pmin") || core.IsCall("pmax");
  if (worked && !HasLevels(expression)) DatesToDays(value.cells);
  return evaluator.Finish(std::move(value.cells), expression);
}

absl::StatusOr<Evaluation> EvaluateNumbers(const Scope& scope, const Expression& expression) {
  Evaluator evaluator(scope);
  WALKMAN_ASSIGN_OR_RETURN(Numbers numbers, evaluator.NumbersOf(expression));
  return evaluator.Finish(ColumnOf(std::move(numbers)), expression);
}

}  // namespace walkman::formula
