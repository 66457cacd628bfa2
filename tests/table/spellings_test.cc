#include "table/spellings.h"

#include <map>
#include <random>

#include "absl/strings/str_format.h"
#include "pack.h"
#include "support.h"

namespace walkman::table {
namespace {

using ::testing::FieldsAre;
using ::testing::Optional;

Source Aliased(const std::vector<std::string>& flags) {
  Source source{.header = "yes"};
  for (const std::string& flag : flags) source.aliases.push_back(ParseAlias(flag).value());
  return source;
}

std::optional<Column::Respelling> RespellingOf(const std::string& cells,
                                               const Source& source = {}) {
  return ReadBytes("a\n" + cells, source)->columns[0].respelling;
}

TEST(Spellings, FlagsMayHoldTheirOwnSigns) {
  EXPECT_THAT(*ParseAlias("t:12:30=noon, sharp"), FieldsAre("t", "12:30", "noon, sharp"));
  EXPECT_THAT(*ParseAlias("n:<=5=>=0"), FieldsAre("n", "<=5", ">=0"));
  EXPECT_THAT(*ParseAlias("n:<=less"), FieldsAre("n", "<", "less"));
  EXPECT_THAT(*ParseAlias(R"("a:b":"x=""y"""=5")"), FieldsAre("a:b", "x=\"y\"", "5\""));
  EXPECT_THAT(*ParseAlias("n:=0"), FieldsAre("n", "", "0"));
  EXPECT_THAT(*ParseRename(" a:b = c "), FieldsAre("a:b", "c"));
  for (const char* bad : {"a=b", "a:b", ":a=b", "a:b=c=d"})
    EXPECT_FALSE(ParseAlias(bad).ok()) << bad;
  for (const char* bad : {"a", "a=", "=b", "a=b=c"}) EXPECT_FALSE(ParseRename(bad).ok()) << bad;
}

TEST(Spellings, AnAliasComesBeforeNumbersAndGaps) {
  EXPECT_EQ(Cells("a\n5\nnone\n<5\nNA\n", Aliased({"a:none=0", "a:<5=2.5", "a:NA=-1"})),
            "a: 5 0 2.5 -1");
  EXPECT_EQ(Cells("a\nTRUE\n\"false\"\n", Aliased({"A:TRUE=1", "a:FALSE=0"})), "a: 1 0");
  EXPECT_EQ(Cells("a\n1.0\n0.0\n", Aliased({"a:1=yes", "a:0=no"})), "a: 'yes' 'no'");
  EXPECT_EQ(Cells("a\n9999\n9999.0\n3\n", Aliased({"a:9999=NA"})), "a: _ _ 3");
  EXPECT_EQ(Cells("a\n1.0\n2\n", Aliased({"a:1=2", "a:2=1"})), "a: 2 1");
  EXPECT_EQ(Cells("a;b\n1,5;\n<1;3\n", Aliased({"a:<1=0.125", "b:=0"})), "a: 1.5 0.125 | b: 0 3");
  EXPECT_THAT(ReadBytes("a\n1\n", Aliased({"a:x=2"}))->notes,
              Contains("column 'a': --alias finds no 'x'"));
}

TEST(Spellings, ExactTextWinsOverAnEqualNumber) {
  EXPECT_EQ(Cells("a\n38.9\n038.9\n", Aliased({"a:038.9=A"})), "a: 38.9 'A'");
  EXPECT_EQ(Cells("a\n38.9\n038.9\n", Aliased({"a:38.9=A"})), "a: 'A' 38.9");
  EXPECT_EQ(Cells("a\n38.9\n250.1\n", Aliased({"a:038.9=A", "a:250.10=B"})), "a: 38.9 250.1");
  EXPECT_FALSE(RespellingOf("38.9\n038.9\n", Aliased({"a:038.9=A"})));
  EXPECT_THAT(RespellingOf("x\n1.50\n1.5\n", Aliased({"a:x=1.5"})),
              Optional(FieldsAre(3, 4, false)));
}

TEST(Spellings, ApplyToEveryFormat) {
  const Source source{.renames = {{"x1", "y"}, {"label", "y"}},
                      .aliases = {{"y", "7", "seven"}},
                      .allow_absent_columns = true};
  EXPECT_EQ(Cells(std::string("\0\0\x08\x01\0\0\0\x02\x07\x08", 10), source), "y: 'seven' 8");
  EXPECT_EQ(Cells("+7 1:1\n8 1:2\n", source), "y: 'seven' 8");
  EXPECT_EQ(Cells(WorkbookParts{"<row><c><v>7</v></c></row>"}.Pack(), source), "y: 'seven'");
}

TEST(Spellings, RenamesComeBeforeTheFilter) {
  const Source source{.renames = {{"SEX ", "gender"}},
                      .aliases = {{"sex", "f", "F"}, {"gender", "m", "M"}}};
  const auto table = ReadBytes("n,Sex\n1,f\n2,m\n", source,
                               [](const std::string& name) { return name == "gender"; });
  ASSERT_EQ(Outcome(table), "gender: 'F' 'M'");
  EXPECT_THAT(table->header, ElementsAre("n", "gender"));
  EXPECT_EQ(
      Cells("a,b\n1,1\n", {.renames = {{"a", "b"}, {"b", "a"}}, .aliases = {{"a", "1", "2"}}}),
      "b: 1 | a: 2");
}

TEST(Spellings, SlipsAreErrors) {
  constexpr char kFile[] = "a,b\n1,2\n";
  EXPECT_EQ(Cells(kFile, {.renames = {{"a", "B"}}}),
            "data: --rename would give columns 'a' and 'b' the same name, 'b'");
  EXPECT_EQ(Cells(kFile, {.renames = {{"c", "d"}}}),
            "data has no column 'c', which --rename names; it has a, b");
  EXPECT_THAT(Cells(kFile, Aliased({"c:1=2"})),
              StartsWith("data has no column 'c', which --alias"));
  EXPECT_EQ(Cells(kFile, {.renames = {{"a", "c"}, {"A", "d"}}}),
            "--rename must give 'A' one new name");
  EXPECT_EQ(Cells(kFile, Aliased({"a:1=2", "a:1=3"})),
            "--alias gives one value of column 'a' two readings");
}

TEST(Spellings, EnterTheFingerprint) {
  const auto fingerprint = [](const Source& source) {
    return ReadBytes("a\n1\n", source)->fingerprint;
  };
  EXPECT_NE(fingerprint({}), fingerprint({.renames = {{"a", "b"}}}));
  EXPECT_NE(fingerprint({}), fingerprint({.sum_row = "drop"}));
  EXPECT_NE(fingerprint(Aliased({"a:1=23"})), fingerprint(Aliased({"a:12=3"})));
}

TEST(GapWords, AreCountedInTheWholeAndInAPart) {
  const auto table = ReadBytes("a,b\n1,none\nNone,x\n-,x\nnone,x\nNA,x\n");
  EXPECT_THAT(table->columns[0].gap_words, ElementsAre(FieldsAre("-", 1, ElementsAre(2)),
                                                       FieldsAre("none", 2, ElementsAre(1, 3))));
  EXPECT_TRUE(table->columns[1].gap_words.empty());
  EXPECT_THAT(table->Select({3, 0}).columns[0].gap_words,
              ElementsAre(FieldsAre("none", 1, ElementsAre(0))));
}

TEST(Respelling, PrefersLeadingZeros) {
  EXPECT_THAT(RespellingOf("250.1\n7\n250.10\n"), Optional(FieldsAre(2, 4, false)));
  EXPECT_THAT(RespellingOf("250.1\n250.10\n\"038.9\"\nV27\n38.9\n"),
              Optional(FieldsAre(4, 6, true)));
  EXPECT_THAT(RespellingOf("1000\n1E3\n"), Optional(FieldsAre(2, 3, false)));
  EXPECT_FALSE(RespellingOf("01\n 2.50\n\"01\"\n2.50\n2.25\n"));
  EXPECT_FALSE(RespellingOf("9\n9.0\n1\n", {.na_values = "9"}));
}

TEST(Respelling, IsNotSoughtAmongMeasurements) {
  std::string cells;
  for (int k = 0; k < 4000; ++k) absl::StrAppend(&cells, k, ".5\n");
  EXPECT_THAT(RespellingOf(cells + "7.50\n"), Optional(FieldsAre(9, 4002, false)));
  for (int k = 4000; k < 5000; ++k) absl::StrAppend(&cells, k, ".5\n");
  EXPECT_FALSE(RespellingOf(cells + "7.50\n"));
}

TEST(Respelling, AgreesWithComparingEveryText) {
  std::mt19937 random(1);
  for (int trial = 0; trial < 500; ++trial) {
    std::string cells;
    std::map<double, std::string> texts;
    bool respelt = false;
    for (int row = 0; row < 70; ++row) {
      const int decimals = random() % 40 == 0 ? static_cast<int>(random() % 11) : trial % 4;
      const std::string text = absl::StrFormat("%s%.*f", random() % 200 == 0 ? "0" : "", decimals,
                                               static_cast<double>(random() % 400) / 4);
      respelt = texts.try_emplace(std::stod(text), text).first->second != text || respelt;
      absl::StrAppend(&cells, text, "\n");
    }
    EXPECT_EQ(RespellingOf(cells).has_value(), respelt) << cells;
  }
}

}  // namespace
}  // namespace walkman::table
