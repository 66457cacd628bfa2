#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "absl/strings/str_join.h"
#include "formula/evaluate.h"
#include "formula/grammar.h"
#include "formula/terms.h"

namespace walkman::formula {
namespace {

using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::IsNan;

constexpr double kNa = std::numeric_limits<double>::quiet_NaN();

// The terms with spaces between, or the error.
std::string TermsIn(const std::string& text, const std::vector<std::string>& dot = {}) {
  const Source source{"--formula", text};
  const absl::StatusOr<Sides> sides = ParseSides(source);
  const absl::StatusOr<Terms> terms =
      sides.ok() ? Expand(source, sides->right, dot) : sides.status();
  if (!terms.ok()) return MessageOf(terms.status());
  return absl::StrJoin(terms->terms, " ", [&](std::string* out, const Term& term) {
    for (const int k : term)
      absl::StrAppend(out, k == term[0] ? "" : ":", Spell(terms->variables[k]));
  });
}

std::string Repeated(const std::string& text, int count) {
  return absl::StrJoin(std::vector(count, text), "");
}

std::vector<std::string> Names(int count) {
  std::vector<std::string> names(count);
  for (int k = 0; k < count; ++k) names[k] = absl::StrCat("x", k);
  return names;
}

// x is 0, -1, 4 and a gap. g is a, B, 3 and a gap. s has value labels.
absl::StatusOr<Evaluation> ValueOf(const std::string& text, std::vector<char> strict = {}) {
  table::Table table;
  table.file = "t.csv";
  table.rows = 4;
  table.lines = {2, 3, 4, 5};
  table.columns = {{"x", {0, -1, 4, kNa}, {}, {}, ""},
                   {"g", {kNa, kNa, 3, kNa}, {0, 1, -1, -1}, {"a", "B"}, ""},
                   {"day", {kNa, kNa, kNa, kNa}, {0, 1, 1, -1}, {"2019-12-31", "2020-02-01"}, ""},
                   {"s", {1, 2, 2, kNa}, {}, {}, "", {{1, "Male"}, {2, "Female"}}}};
  const Source source{"--where", text};
  WALKMAN_ASSIGN_OR_RETURN(const Expression expression, Parse(source));
  WALKMAN_RETURN_IF_ERROR(CheckValue(source, expression));
  return Evaluate({source, table, std::move(strict)}, expression);
}

std::vector<double> NumbersOf(const std::string& text) {
  const absl::StatusOr<Evaluation> value = ValueOf(text);
  EXPECT_TRUE(value.ok()) << value.status();
  return value.ok() ? value->column.numbers : std::vector<double>();
}

TEST(Terms, ComeInRsOrder) {
  EXPECT_EQ(TermsIn("y ~ b:a + a*c"), "a c b:a a:c");
  EXPECT_EQ(TermsIn("y ~ (a + b + c)^2 - b:a"), "a b c a:c b:c");
  EXPECT_EQ(TermsIn("y ~ . + A:z", {"a", "odd one"}), "a `odd one` a:z");
  EXPECT_EQ(TermsIn("y ~ (a>1) + offset(t) + strata(.site) + (1|.site)"), "a > 1");
}

TEST(Terms, AnErrorPointsAtItsPlace) {
  const std::pair<const char*, const char*> faults[] = {
      {"y ~ a + * b", "character 9 ('* b'): expected a column"},
      {"größe ~ (a + b", "at its end: expected an operator or )"},
      {"größe ~ lgo(a)", "character 9 ('lgo(a)'): there is no function 'lgo'; did you mean log?"},
      {"y ~ sqr(a)", "did you mean sqrt?"},
      {"y ~ system('ls')", "there is no function 'system'"},
      {"y ~ blood pressure", "character 11 ('pressure'): expected an operator; put a name with"},
      {"y ~ I(a = 1)", "write == to compare"},
      {"y ~ a + b > 2", "put a condition in I()"},
      {"y ~ I(1 < a < 2)", "comparisons do not chain"},
      {"y ~ a %% b", "%% does not join terms"},
      {"y ~ 2 * a", "a number is no term"},
      {"y ~ a:offset(b)", "only be added"},
      {"y ~ (a | .site)", "the one random effect is (1 | .site)"},
      {"y ~ a + 1 | .site", "put a random intercept in parentheses"},
      {"y ~ cut(a, 4)", "two or more different numbers"},
      {"y ~ I(a %in% 1:3)", "%in% takes a list"},
      {"y ~ ifelse(a, 1)", "too few arguments for ifelse(test, yes, no)"},
      {"y ~ I(a == \u201cb\u201d)", "word processor"},
      {"y ~ `a", "never closed"},
      {"y ~ 2nd", "put a name that starts with a digit"},
      {"y = a", "write == to compare"},
      {"y a", "expected a ~"},
      {"y ~ a; b", "character 6"},
      {"y ~ \xff", "not UTF-8"}};
  for (const auto& [text, words] : faults) EXPECT_THAT(TermsIn(text), HasSubstr(words)) << text;
}

TEST(Terms, StayWithinTheLimits) {
  EXPECT_EQ(TermsIn("y~" + Repeated("a+", kMaxBytes / 2 - 2) + "b"), "a b");
  EXPECT_THAT(TermsIn("y~" + Repeated("a+", kMaxBytes / 2) + "b"),
              HasSubstr("limit of 10000 bytes"));
  EXPECT_EQ(TermsIn("y~" + Repeated("(", kMaxDepth) + "a" + Repeated(")", kMaxDepth)), "a");
  for (const char* opening : {"(", "-", "!", "abs(", "a^"}) {
    EXPECT_THAT(TermsIn("y~" + Repeated(opening, 2000) + "a"),
                HasSubstr("deeper than the limit of 40"));
  }
  EXPECT_THAT(TermsIn("y ~ .^2", Names(150)), HasSubstr("limit of 10000"));
  EXPECT_THAT(TermsIn("y ~ .^8", Names(5000)), HasSubstr("limit of 10000"));
  EXPECT_THAT(TermsIn("y ~ a:b:c:d:e:f:g:h:i"), HasSubstr("at most 8 variables"));
}

TEST(Evaluate, AGapSpreadsUnlessTheRestSettlesTheValue) {
  EXPECT_THAT(NumbersOf("x > 0 & FALSE"), ElementsAre(0, 0, 0, 0));
  EXPECT_THAT(NumbersOf("x > 0 | TRUE"), ElementsAre(1, 1, 1, 1));
  EXPECT_THAT(NumbersOf("!x > 0"), ElementsAre(1, 1, 0, IsNan()));
  EXPECT_THAT(NumbersOf("x %in% c(-1, 4)"), ElementsAre(0, 1, 1, 0));
  EXPECT_THAT(NumbersOf("x %in% c(0, NA)"), ElementsAre(1, 0, 0, 1));
}

TEST(Evaluate, TextComparesAsLevelsDo) {
  EXPECT_THAT(NumbersOf("g == 'b'"), ElementsAre(0, 1, 0, IsNan()));
  EXPECT_THAT(NumbersOf("g %in% c('A', '3.0')"), ElementsAre(1, 0, 1, 0));
  EXPECT_TRUE(ValueOf("ifelse(x > 0, 'a', ' ')")->column.IsGap(0));
  EXPECT_THAT(NumbersOf("day >= '2020-01-01'"), ElementsAre(0, 1, 1, IsNan()));
  EXPECT_THAT(NumbersOf("s == 'female' & s == 2"), ElementsAre(0, 1, 1, IsNan()));
  EXPECT_THAT(ValueOf("x == 'yes' | day != 1 | g == 1")->mismatches,
              ElementsAre("x == \"yes\"", "day != 1"));
}

TEST(Evaluate, TextIsNoNumberInARowThatCounts) {
  EXPECT_THAT(MessageOf(ValueOf("1 + g").status()),
              HasSubstr("character 5 ('g'): t.csv, line 2: 'g' is text"));
  EXPECT_THAT(MessageOf(ValueOf("g < 5").status()), HasSubstr("t.csv, line 2"));
  EXPECT_THAT(ValueOf("1 + g", {0, 0, 1, 1})->column.numbers,
              ElementsAre(IsNan(), IsNan(), 4, IsNan()));
}

TEST(Evaluate, OnlyAValueThatEndsUpNotFiniteIsUndefined) {
  using enum Undefined;
  EXPECT_THAT(ValueOf("log(x)")->undefined, ElementsAre(kLog, kLog, kNo, kNo));
  EXPECT_THAT(ValueOf("sqrt(x) + 1/x")->undefined, ElementsAre(kOther, kOther, kNo, kNo));
  EXPECT_THAT(ValueOf("pmax(log(x), 1)")->undefined, ElementsAre(kNo, kLog, kNo, kNo));
  EXPECT_THAT(ValueOf("ifelse(x > 0, log(x), NA)")->undefined, ElementsAre(kNo, kNo, kNo, kNo));
}

}  // namespace
}  // namespace walkman::formula
