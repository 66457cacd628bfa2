// What is ambiguous or broken in delimited text. Whole messages are compared, which also shows that
// they hold no cell's value.
#include <random>

#include "absl/strings/str_format.h"
#include "base/threads.h"
#include "pack.h"
#include "support.h"
#include "table/input.h"

namespace walkman::table {
namespace {

TEST(Quotes, HoldSeparatorsQuotesAndLineBreaks) {
  const auto table = ReadBytes("n,note\r\n1,\"a,\"\"b\"\"\"\r\n2,\"c\r\nd\"\r\n\r\n3,5\" nail\r\n");
  ASSERT_EQ(Outcome(table), "n: 1 2 3 | note: 'a,\"b\"' 'c\nd' '5\" nail'");
  EXPECT_THAT(table->lines, ElementsAre(2, 3, 6));
  EXPECT_EQ(table->Where(2), "data, line 6");
}

TEST(Quotes, StrayOnesNeverSwallowRows) {
  constexpr char kMessage[] = "data, line 3: a quote opens a cell and does not close it";
  EXPECT_EQ(Cells("n,s\n1,a\n2,\"b\n3,c\n"), kMessage);
  EXPECT_EQ(Cells("n,s\n1,a\n2,\"b\n3,c\n4,\"d\n"), kMessage);
}

TEST(Rows, RaggedOnesAreNamed) {
  EXPECT_EQ(Cells("a,b,c\n1,2,3\n4,5\n6,7,8\n"),
            "data, line 3 has 2 cells where the table has 3 (separator: commas); correct the "
            "line, or name the separator with --separator");
  EXPECT_THAT(Cells("a,b\n1,2\n3,4,5\n6,7\n"), StartsWith("data, line 3 has 3 cells"));
  EXPECT_THAT(Cells("a,b\n1,5,2\n3,5,4\n"), StartsWith("data, line 2 has 3 cells"));
}

TEST(Rows, ADatabaseClientsFooterIsLeftOut) {
  for (const char* footer :
       {"(2 rows)", "(2 Zeilen)", "(2 строки)", "\"(2 rows)\",", "2 rows selected.",
        "2 record(s) selected.", "2 rows in set, 1 warning (0.00 sec)", "(2 rows)\nTime: 0.412 ms",
        "\n(2 rows affected)\n\nCompletion time: 2024-01-31T10:00:00"}) {
    EXPECT_EQ(Cells(absl::StrCat("a,b\n1,2\n3,4\n", footer, "\n")), "a: 1 3 | b: 2 4") << footer;
  }
  EXPECT_EQ(Cells(" a | b \n---+---\n 1 | 2\n 3 |  \n(2 rows)\n\n"), "a: 1 3 | b: 2 _");
  EXPECT_EQ(Cells("a   b\n--- ---\n1   2\n(1 row)\n"), "a: 1 | b: 2");
  EXPECT_EQ(Cells("a\n1\n2\n(2 rows)"), "a: 1 2");
  EXPECT_THAT(ReadBytes("a,b\n1,2\n(7 rows)\n")->notes,
              Contains("skipped: line 3, a count of rows, which says 7 where there are 1"));
}

TEST(Rows, AFooterHidesNoData) {
  EXPECT_EQ(Cells("Report\n1 row returned\na,b\n1,2\n"), "a: 1 | b: 2");
  EXPECT_EQ(Cells("a,b\n(2 rows),1\n3 rows,\n"), "a: '(2 rows)' '3 rows' | b: 1 _");
  EXPECT_THAT(Cells("a,b\n1,2\n(1 row)\n3,4\n"),
              StartsWith("data, line 4 comes after the count of rows on line 3"));
}

TEST(Header, MayBeAbsent) {
  EXPECT_EQ(Cells("1,2.5\n3,4\n"), "x1: 1 3 | x2: 2.5 4");
  EXPECT_EQ(Cells("1 2.5\n3 4\n"), "x1: 1 3 | x2: 2.5 4");
  EXPECT_EQ(Cells("F,2.5\nM,4\n"), "x1: 'F' 'M' | x2: 2.5 4");
  EXPECT_EQ(Cells("?,2.5\n3,4\n"), "x1: _ 3 | x2: 2.5 4");
  EXPECT_EQ(Cells("1.5\n2\n"), "x1: 1.5 2");
  EXPECT_EQ(Cells("# a b\n1 2\n"), "a: 1 | b: 2");
}

TEST(Separator, IsNotTakenFromInsideCells) {
  EXPECT_EQ(Cells("\"F\",\"type 2\",\"1\"\n\"M\",\"type 1\",\"2\"\n"),
            "x1: 'F' 'M' | x2: 'type 2' 'type 1' | x3: 1 2");
  EXPECT_EQ(Cells("1\tLee, J\n2\tRoy, K\n"), "x1: 1 2 | x2: 'Lee, J' 'Roy, K'");
  EXPECT_EQ(Cells("id;day\nA;May 5, 2024\nB;May 6, 2024\n"),
            "id: 'A' 'B' | day: 'May 5, 2024' 'May 6, 2024'");
  EXPECT_EQ(Cells("Study 12, site 3\n;y\n0;1,5\n1;2,5\n"), "y: 1.5 2.5");
}

TEST(Header, IsAskedAboutWhenUnclear) {
  constexpr char kFile[] = "id,2019,2020\n1,5,6\n2,7,8\n";
  EXPECT_EQ(Cells(kFile),
            "data, line 1 may be column names or data; say which with --header yes or --header no");
  EXPECT_EQ(Cells("NA,2024-01-05\n4.5,2024-01-06\n"), Cells(kFile));
  EXPECT_EQ(Cells(",sex\n0,F\n1,M\n"), "sex: 'F' 'M'");
  EXPECT_EQ(Cells(kFile, {.header = "yes"}), "id: 1 2 | 2019: 5 7 | 2020: 6 8");
  EXPECT_EQ(Cells(kFile, {.header = "no"}), "x1: 'id' 1 2 | x2: 2019 5 7 | x3: 2020 6 8");
}

TEST(Header, TwinsCannotBeUsedButTheRestCan) {
  constexpr char kFile[] = "Age,y,age \n1,2,3\n";
  EXPECT_EQ(Cells(kFile), "data, line 1: columns 1 and 3 are both named 'age'; rename one");
  EXPECT_EQ(Cells(kFile, {}, [](const std::string& name) { return name == "y"; }), "y: 2");
}

TEST(Decimals, AreAskedAboutWhenUnclear) {
  constexpr char kFile[] = "a;b\n1;7\n2;1.234\n";
  EXPECT_EQ(Cells(kFile),
            "data, line 3, column 'b': the mark before the last three digits may set off decimals "
            "or thousands; say which is the decimal mark with --decimal . or --decimal ,");
  EXPECT_EQ(Cells(kFile, {.decimal = "."}), "a: 1 2 | b: 7 1.234");
  EXPECT_EQ(Cells(kFile, {.decimal = ","}), "a: 1 2 | b: 7 1234");
  EXPECT_THAT(Cells("a,b\n1,\"1,234\"\n"), StartsWith("data, line 2, column 'b': the mark"));
  EXPECT_THAT(Cells("a\n1,5\n2,5\n"), StartsWith("data, line 3: this may be one column"));
  EXPECT_THAT(Cells("Title\na\n1,5\n2,5\n"), StartsWith("data, line 4: this may be one column"));
  EXPECT_EQ(Cells("a\n1,5\n2,5\n", {.decimal = ","}), "a: 1.5 2.5");
}

TEST(Decimals, AreSettledByOtherCells) {
  EXPECT_EQ(Cells("a,b\n1,1.234\n"), "a: 1 | b: 1.234");
  EXPECT_EQ(Cells("a;b\n0,5;1.234\n"), "a: 0.5 | b: 1234");
  EXPECT_EQ(Cells("a;b\n0.5;1.234\n"), "a: 0.5 | b: 1.234");
}

TEST(Decimals, CannotChangeWithinAColumn) {
  EXPECT_THAT(
      Cells("a;b\n1;2.5\n2;3,5\n"),
      StartsWith("data, line 3, column 'b': the number uses points and commas unlike line 2"));
  // The evidence comes too late for the 1.234 above it.
  EXPECT_THAT(Cells("a\tb\n" + Repeat("1\t1.234\n", 2000) + "2\t3,5\n"),
              StartsWith("data, line 2, column 'b': the mark"));
}

TEST(Words, DependOnTheirCompany) {
  EXPECT_EQ(Cells("a,b\nnone,none\nmild,2\n"), "a: 'none' 'mild' | b: _ 2");
  EXPECT_EQ(Cells("a,b\ninf,-Inf\nsup,2\n"), "a: 'inf' 'sup' | b: -inf 2");
}

TEST(Words, ATypoStaysText) {
  for (const std::string typo : {"1O", "1.2.3", "12-", "(12)", "1e", "1 2", "0x1f", "--1", "5%"}) {
    EXPECT_EQ(Cells("a,b\n1,2\n3," + typo + "\n5,6\n"), "a: 1 3 5 | b: 2 '" + typo + "' 6");
  }
}

TEST(Words, NaValuesReplaceTheUsualGaps) {
  EXPECT_EQ(Cells("a,b\nNA,-999.0\nEU,2\nx,\n", {.na_values = "-999,x"}),
            "a: 'NA' 'EU' _ | b: _ 2 _");
}

TEST(Encodings, OtherCodePagesMustBeNamed) {
  constexpr char kFile[] = "n,city\n1,\xcc\xee\xf1\xea\xe2\xe0\n";
  EXPECT_EQ(Cells(kFile),
            "data, line 2, column 'city': the text is neither UTF-8 nor Windows-1252; name its "
            "encoding with --encoding");
  EXPECT_EQ(Cells(kFile, {.encoding = "cp1251"}), "n: 1 | city: 'Москва'");
  EXPECT_THAT(Cells(kFile, {.encoding = "klingon"}), StartsWith("--encoding 'klingon' is unknown"));
  EXPECT_THAT(Cells(std::string("\xff\xfe"
                                "a\0\n\0"
                                "1",
                                7)),
              HasSubstr("not valid UTF-16LE"));
}

TEST(Numbers, AreRoundedAsStrtodRoundsThem) {
  std::mt19937_64 random(1);
  const auto digits = [&](size_t count) {
    return absl::StrFormat("%020d", random()).substr(20 - count);
  };
  // A column keeps to one shape, so that both the short and the general parser get whole runs.
  constexpr int kWholes = 10;
  constexpr int kFractions = 12;
  std::string file;
  std::vector<std::vector<double>> expected(kWholes * kFractions);
  for (int row = 0; row < 200; ++row) {
    for (int j = 0; j < kWholes * kFractions; ++j) {
      std::string cell = (random() % 2 == 0 ? "-" : "") + digits(1 + j / kFractions);
      if (j % kFractions > 0) cell += "." + digits(j % kFractions);
      expected[j].push_back(std::strtod(cell.c_str(), nullptr));
      file += cell + (j + 1 < kWholes * kFractions ? "," : "\n");
    }
  }
  const auto table = ReadBytes(file);
  ASSERT_TRUE(table.ok()) << table.status();
  ASSERT_EQ(table->columns.size(), expected.size());
  for (size_t j = 0; j < expected.size(); ++j)
    EXPECT_EQ(table->columns[j].numbers, expected[j]) << j;
}

TEST(Blocks, MayEndAnywhereInARow) {
  const std::string row = "-1.5,\"é\"\"\r\n,\",7\r\n";
  const std::string filler = "0," + std::string(1000, 'x') + ",0\r\n";
  const size_t fillers = Input::kBlockBytes / filler.size() - 1;
  for (size_t shift = 0; shift < row.size(); ++shift) {
    const auto table = ReadBytes(std::string(shift, ' ') + "a,b,c\r\n" + Repeat(filler, fillers) +
                                 Repeat(row, 200));
    ASSERT_TRUE(table.ok()) << table.status();
    ASSERT_EQ(table->rows, fillers + 200);
    EXPECT_EQ(table->lines.back(), fillers + 400);
    EXPECT_EQ(std::ranges::count(table->columns[0].numbers, -1.5), 200);
    EXPECT_THAT(table->columns[1].texts, ElementsAre(::testing::_, "é\"\n,"));
    EXPECT_EQ(std::ranges::count(table->columns[2].numbers, 7), 200);
  }
}

TEST(Blocks, ThreadsAndGzipChangeNothing) {
  std::string file = "a,b,c\n";
  for (int i = 0; i < 80'000; ++i) absl::StrAppend(&file, i, ",", i % 97, ".25,level", i % 7, "\n");
  SetThreadLimit(1);
  const auto alone = ReadBytes(file);
  SetThreadLimit(3);
  const auto together = ReadBytes(Gzip(file));
  SetThreadLimit(0);
  ASSERT_TRUE(alone.ok() && together.ok());
  EXPECT_EQ(alone->columns[0].numbers.at(79'999), 79'999);
  EXPECT_EQ(alone->columns[0].numbers, together->columns[0].numbers);
  EXPECT_EQ(alone->columns[1].numbers, together->columns[1].numbers);
  EXPECT_EQ(alone->columns[2].codes, together->columns[2].codes);
  EXPECT_LT(alone->columns[0].numbers.capacity(), 1.5 * 80'000);
}

}  // namespace
}  // namespace walkman::table
