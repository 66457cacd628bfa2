// A libFuzzer target for formulas and expressions. An input is tried as both.
#include "base/text.h"
#include "formula/evaluate.h"
#include "formula/grammar.h"
#include "formula/terms.h"
#include "tests/fuzz/require.h"

namespace walkman::formula {
namespace {

// Its columns take turns at holding numbers, text, value labels and nothing.
table::Table TableFor(const Expression& expression) {
  const double gap = std::nan("");
  const table::Column kinds[] = {{"", {0, -2.5, 1e100, gap}, {}, {}, ""},
                                 {"", {gap, 1, gap, gap}, {0, -1, 1, -1}, {"TRUE", "b"}, ""},
                                 {"", {1, 2, 1, gap}, {}, {}, "", {{1, "a"}, {2, "b"}}},
                                 {"", {gap, gap, gap, gap}, {}, {}, ""}};
  table::Table table;
  table.rows = 4;
  table.lines = {2, 3, 4, 5};
  for (const Expression* name : NamesIn(expression)) {
    if (table.Find(name->text) != nullptr) continue;
    table.columns.push_back(kinds[table.columns.size() % std::size(kinds)]);
    table.columns.back().name = name->text;
  }
  return table;
}

bool Passes(const absl::Status& status) {
  REQUIRE(status.ok() ||
          (absl::IsInvalidArgument(status) && ValidUtf8(MessageOf(status)) == MessageOf(status)));
  return status.ok();
}

void TryValue(const Source& source, const Expression& expression) {
  // A saved model holds only the spelling.
  const Source spelt{"spelt", Spell(expression)};
  const absl::StatusOr<Expression> again = Parse(spelt);
  REQUIRE(spelt.text.size() > kMaxBytes ||
          (again.ok() && Spell(*again) == spelt.text && CheckValue(spelt, *again).ok()));
  const table::Table table = TableFor(expression);
  for (const std::vector<char>& strict : {std::vector<char>(), std::vector<char>(4, 0)}) {
    const absl::StatusOr<Evaluation> value = Evaluate({source, table, strict}, expression);
    if (!Passes(value.status())) continue;
    const table::Column& column = value->column;
    REQUIRE(column.numbers.size() == 4 && (column.codes.empty() || column.codes.size() == 4));
    for (const int32_t code : column.codes) REQUIRE(code < std::ssize(column.texts));
    for (const double number : column.numbers) {
      REQUIRE(!IsLogical(expression) || number == 0 || number == 1 || std::isnan(number));
    }
  }
}

void Try(const Source& source) {
  const absl::StatusOr<Expression> expression = Parse(source);
  if (Passes(expression.status()) && Passes(CheckValue(source, *expression)))
    TryValue(source, *expression);
  const absl::StatusOr<Sides> sides = ParseSides(source);
  if (!Passes(sides.status())) return;
  const absl::StatusOr<Terms> terms = Expand(source, sides->right, {"a", "b c"});
  if (!Passes(terms.status())) return;
  REQUIRE(terms->terms.size() <= kMaxTerms &&
          std::ranges::is_sorted(terms->terms, {}, &Term::size));
  const std::vector<int> levels(terms->variables.size(), 2);
  REQUIRE(KeepsAllLevels(terms->terms, terms->intercept, levels).size() == terms->terms.size());
  for (const auto* list : {&terms->variables, &terms->offsets, &terms->strata}) {
    for (const Expression& each : *list) TryValue(source, each);
  }
}

}  // namespace
}  // namespace walkman::formula

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  walkman::formula::Try({"--formula", std::string(reinterpret_cast<const char*>(data), size)});
  return 0;
}
