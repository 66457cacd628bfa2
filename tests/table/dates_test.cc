#include "table/dates.h"

#include "absl/strings/str_replace.h"
#include "support.h"
#include "table/numerals.h"

namespace walkman::table {
namespace {

// A column's dates as in ISO 8601, with - for other text; or its doubt. Cells are parted by |.
std::string DatesIn(const std::string& cells, const std::string& order = "") {
  const std::string rows = absl::StrReplaceAll(cells, {{"|", "\t1\n"}});
  const absl::StatusOr<Table> table = ReadBytes(
      "day\tk\n" + rows + "\t1\n", {.separator = "tab", .header = "yes", .date_order = order});
  if (!table.ok()) return MessageOf(table.status());
  const Column& column = table->columns[0];
  if (!column.date_doubt.empty()) return column.date_doubt;
  std::vector<std::string> dates;
  for (const int32_t code : column.codes) {
    const bool dated = code >= 0 && !column.dates.empty() && column.dates[code].valid();
    dates.push_back(dated ? MomentText(column.dates[code]) : "-");
  }
  return absl::StrJoin(dates, "|");
}

TEST(Dates, AreReadInTheUsualSpellings) {
  for (const char* text :
       {"2020-12-31", "2020/12/31", "2020.12.31", "31.12.2020", "31/12/2020", "31-12-2020",
        "12/31/2020", "31-Dec-2020", "31DEC2020", "31 December 2020", "Dec 31, 2020", "31-Dec-20",
        "12/31/20", "2020-12-31T00:00:00Z", "12/31/2020 12:00 AM", "2020-12-31 00:00:00.000"}) {
    EXPECT_EQ(DatesIn(text), "2020-12-31") << text;
  }
  for (const char* text : {"2020-12-31 13:05", "2020-12-31T13:05:00", "12/31/2020 1:05 PM",
                           "31DEC2020:13:05:00", "31.12.2020, 13:05"})
    EXPECT_EQ(DatesIn(text), "2020-12-31 13:05:00") << text;
  EXPECT_EQ(DatesIn("2020-1-5 7:00:01.25+0130"), "2020-01-05 07:00:01.250000+01:30");
  EXPECT_EQ(DatesIn("9:30|1:05 pm|25:00:00"), "09:30:00|13:05:00|25:00:00");
  EXPECT_EQ(DatesIn("0001-01-01|9999-12-31|1969-12-31 23:59:59"),
            "0001-01-01|9999-12-31|1969-12-31 23:59:59");
}

TEST(Dates, NoDayThatNeverWasIsMovedToOneThatWas) {
  EXPECT_EQ(DatesIn("2020-02-29|2021-02-29|1900-02-29|1900-01-00|0000-00-00|2020-13-01|2020-01-01 "
                    "25:00|2020-01-01x|May"),
            "2020-02-29|-|-|-|-|-|-|-|-");
}

TEST(Dates, AColumnsOwnCellsSettleDayAgainstMonth) {
  EXPECT_EQ(DatesIn("01/02/2020|13/02/2020"), "2020-02-01|2020-02-13");
  EXPECT_EQ(DatesIn("01/02/2020|02/13/2020"), "2020-01-02|2020-02-13");
  EXPECT_EQ(DatesIn("01/02/2020|02/13/2020", "dmy"), "2020-01-02|2020-02-13");
  EXPECT_EQ(DatesIn("03.03.2020|2020-01-02"), "2020-03-03|2020-01-02");
  EXPECT_THAT(DatesIn("03.03.2020|01.02.2020"),
              AllOf(HasSubstr("line 3, column 'day'"), HasSubstr("--date-order")));
  EXPECT_EQ(DatesIn("01.02.2020", "dmy"), "2020-02-01");
  EXPECT_EQ(DatesIn("01.02.2020", "mdy"), "2020-01-02");
  EXPECT_THAT(DatesIn("13/02/2020|01/02/2020|02/13/2020"),
              AllOf(HasSubstr("line 4"), HasSubstr("than line 2")));
  EXPECT_THAT(DatesIn("1/1/2020", "dym"), HasSubstr("--date-order must be"));
}

TEST(Dates, AYearOfTwoDigitsIsReadOnlyIfItIsPast) {
  EXPECT_THAT(DatesIn("21/03/04"), HasSubstr("--date-order"));
  EXPECT_EQ(DatesIn("21/03/04", "ymd"), "2021-03-04");
  EXPECT_EQ(DatesIn("21/03/04|21/03/99"), "2004-03-21|1999-03-21");
  EXPECT_THAT(DatesIn("21.03.04|21.03.68"), AllOf(HasSubstr("line 3"), HasSubstr("century")));
}

TEST(Dates, ThoseThatASpreadsheetHalfConvertedAreInDoubt) {
  EXPECT_THAT(DatesIn("2020-01-02|13/02/2020|2020-05-03|2020-11-04|28/04/2020"),
              HasSubstr("swapped"));
  EXPECT_EQ(DatesIn("2020-01-02|13/02/2020|2020-05-03|2020-11-24"),
            "2020-01-02|2020-02-13|2020-05-03|2020-11-24");
}

TEST(Numerals, EveryCellKeepsItsSpelling) {
  const std::vector<std::string> cells = {
      "3.1",          "3.10", "007",   "-02.50", "0.00", "12E3", "1234567890123456789",
      "123456789.10", "7",    "100000"};
  // The second time round they come after a run that has none.
  for (const size_t before : {0, 40}) {
    const Table table =
        *ReadBytes("id\n" + Repeat("5\n", before) + absl::StrJoin(cells, "\n") + "\n5\n");
    for (size_t k = 0; k < cells.size(); ++k) {
      EXPECT_EQ(NumeralOf(table.columns[0], before + k), cells[k]);
      EXPECT_EQ(NumeralOf(table.Select({static_cast<int64_t>(before + k)}).columns[0], 0),
                cells[k]);
    }
    EXPECT_EQ(NumeralOf(table.columns[0], table.rows - 1), "5");
  }
  EXPECT_EQ(NumeralOf(ReadBytes("a;b\n3,10;1\n")->columns[0], 0), "3.10");
  EXPECT_EQ(NumeralOf(ReadBytes("a\n1234567890123456789.0\n")->columns[0], 0),
            "1234567890123456789");
}

TEST(Numerals, AFixedCountOfDecimalsCostsNoMemoryUntilItEnds) {
  const std::string fixed = "id\n" + Repeat("3.10\n3.25\nNA\n", 30);
  const Column regular = ReadBytes(fixed)->Select({0, 1}).columns[0];
  EXPECT_TRUE(regular.paddings.empty());
  EXPECT_EQ(NumeralOf(regular, 0), "3.10");
  const Column ended = ReadBytes(fixed + "3.1\n")->columns[0];
  EXPECT_THAT((std::array{NumeralOf(ended, 87), NumeralOf(ended, 88), NumeralOf(ended, 90)}),
              ElementsAre("3.10", "3.25", "3.1"));
  EXPECT_TRUE(NeedsSpelling(ended));
}

TEST(Numerals, SpellingIsNeededOnlyWhereNumbersWouldConfuseCells) {
  const auto needs = [](const std::string& cells) {
    return NeedsSpelling(ReadBytes("id\n" + cells)->columns[0]);
  };
  EXPECT_TRUE(needs("3.1\n3.10\n"));
  EXPECT_TRUE(needs("038\n38\n"));
  EXPECT_TRUE(needs("9007199254740993\n"));
  EXPECT_FALSE(needs("1\n1.0\n"));
  EXPECT_FALSE(needs("0.50\n1.25\n0.50\n007\n"));
  EXPECT_FALSE(needs("1234567890123456\n0.30000000000000004\n1e20\n"));
  std::string many;
  for (int k = 0; k < 20'000; ++k) absl::StrAppend(&many, k, ".1\n");
  EXPECT_TRUE(needs(many + "77.10\n"));
}

}  // namespace
}  // namespace walkman::table
