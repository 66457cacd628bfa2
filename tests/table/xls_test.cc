// tests/process/test_formats.py reads workbooks from another writer.
#include "support.h"
#include "xls_writer.h"

namespace walkman::table {
namespace {

std::string XlsHeader() {
  return BiffCell(0x204, 0, 0, BiffText("a")) + BiffCell(0x204, 0, 1, BiffText("b"));
}

// A formula's result that is not a number.
std::string OtherResult(int kind, int value = 0) {
  return Little(kind, 2) + Little(value, 4) + Little(0xffff, 2);
}

TEST(Xls, ReadsNumbersDatesAndFormulas) {
  EXPECT_EQ(Cells(SampleXls()), "a: 2.5 | b: '2024-01-31'");
  const std::string hundredths = Little(static_cast<uint32_t>(-1234 * 4 + 3), 4);
  const std::string top_of_double = BiffDouble(0.75).substr(4);
  EXPECT_EQ(
      Cells(Xls("", BiffCell(0xbd, 1, 0, hundredths + Little(0, 2) + top_of_double + Little(1, 2)) +
                        XlsHeader())),
      "a: -12.34 | b: 0.75");
}

TEST(Xls, EarlyDaysFollowTheCalendar) {
  const auto shown = [](int calendar, int format, double a, double b) {
    return Cells(Xls(Biff(0x22, Little(calendar, 2)) + Biff(0xe0, Little(format << 16, 4)),
                     XlsHeader() + BiffCell(0x203, 1, 0, BiffDouble(a)) +
                         BiffCell(0x203, 1, 1, BiffDouble(b))),
                 {.header = "yes"});
  };
  EXPECT_EQ(shown(0, 14, 1, 61), "a: '1900-01-01' | b: '1900-03-01'");
  EXPECT_EQ(shown(0, 14, 0, 60), "a: '1900-01-00' | b: '1900-02-29'");
  EXPECT_EQ(shown(1, 22, 0, 0.25), "a: '1904-01-01' | b: '1904-01-01 06:00:00'");
  EXPECT_EQ(shown(1, 20, 0, 0.25), "a: '00:00:00' | b: '06:00:00'");
}

TEST(Xls, ReadsTruthsErrorsAndTextResults) {
  EXPECT_EQ(
      Cells(Xls("", XlsHeader() + BiffCell(0x205, 1, 0, Little(0, 2)) +
                        BiffCell(0x205, 1, 1, Little(0x107, 2)) +
                        BiffCell(0x06, 2, 0, OtherResult(1, 1)) +
                        BiffCell(0x06, 2, 1, OtherResult(0)) + Biff(0x207, BiffText("K\xf6ln"))),
            {.header = "yes"}),
      "a: 'FALSE' 'TRUE' | b: _ 'Köln'");
}

TEST(Xls, ASharedStringMayChangeWidthBetweenRecords) {
  const std::string strings = Biff(0xfc, Little(3, 4) + Little(3, 4) + BiffText("") + Little(3, 2) +
                                             "\x08" + Little(1, 2) + "ab") +
                              Biff(0x3c, "\x01" + Little(0x0416, 2) + "ru") +
                              Biff(0x3c, "ns" + BiffText("c"));
  EXPECT_EQ(Cells(Xls(strings, XlsHeader() + BiffCell(0xfd, 1, 0, Little(1, 4)) +
                                   BiffCell(0xfd, 1, 1, Little(2, 4)))),
            "a: 'abЖ' | b: 'c'");
}

TEST(Xls, AShortTextMayNotEndInPartOfALetter) {
  EXPECT_THAT(Cells(Xls(Biff(0x42, Little(932, 2)),
                        BiffCell(0x204, 0, 0, Little(3, 2) + "th\xe9") +
                            BiffCell(0x203, 1, 0, BiffDouble(1)),
                        0x500)),
              HasSubstr("is not valid CP932"));
}

TEST(Xls, Excel95UsesItsCodePage) {
  EXPECT_EQ(Cells(Xls(Biff(0x42, Little(1251, 2)),
                      BiffCell(0x204, 0, 0, Little(2, 2) + "\xe4\xe0") +
                          BiffCell(0x203, 1, 0, BiffDouble(1)),
                      0x500)),
            "да: 1");
  EXPECT_EQ(Cells(Xls(Biff(0x42, Little(1255, 2)),
                      BiffCell(0x204, 0, 0, Little(2, 2) + "\xeb\xef") +
                          BiffCell(0x203, 1, 0, BiffDouble(1)),
                      0x500)),
            "\u05db\u05df: 1");
}

TEST(Xls, AChartsCellsAreNotTheSheets) {
  const std::string chart =
      Biff(0x809, Little(0x600, 4)) + BiffCell(0x203, 1, 0, BiffDouble(9)) + Biff(0x0a, "");
  EXPECT_EQ(Cells(Xls("", XlsHeader() + BiffCell(0x203, 1, 0, BiffDouble(1)) + chart)),
            "a: 1 | b: _");
}

TEST(Xls, AZeroIsAResultOnlyIfExcelCalculatedIt) {
  const std::string cells = XlsHeader() + BiffCell(0x06, 1, 0, BiffDouble(0));
  EXPECT_THAT(Cells(Xls("", cells)), HasSubstr("column 'a': a formula was never calculated"));
  EXPECT_EQ(Cells(Xls(Biff(0x1c1, Little(0, 8)), cells)), "a: 0 | b: _");
}

TEST(Xls, DamageIsNamed) {
  EXPECT_THAT(Cells(Xls(Biff(0x2f, Little(1, 2)), "")), HasSubstr("encrypted workbook"));
  std::string looped = SampleXls();
  looped.replace(512 + 4, 4, Little(1, 4));  // The directory's sector is followed by itself.
  for (const std::string& bytes :
       {looped, SampleXls().substr(0, 2100), Xls("", BiffCell(0x203, 0, 0, "cut")),
        Xls("", BiffCell(0xfd, 0, 0, Little(5, 4))),
        Xls("", BiffCell(0x06, 0, 0, OtherResult(0)))}) {
    EXPECT_EQ(Cells(bytes), "data is damaged, or is not an .xls workbook");
  }
  EXPECT_THAT(Cells(Xls("", BiffCell(0x203, 65535, 65535, BiffDouble(1)))), HasSubstr("limit of"));
}

}  // namespace
}  // namespace walkman::table
