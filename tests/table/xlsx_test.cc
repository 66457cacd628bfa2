#include "pack.h"
#include "support.h"

namespace walkman::table {
namespace {

std::string Word(const std::string& text) {
  return "<c t='inlineStr'><is><t>" + text + "</t></is></c>";
}
std::string Value(const std::string& value, const std::string& attributes = "") {
  return "<c " + attributes + "><v>" + value + "</v></c>";
}
std::string Row(const std::string& cells) { return "<row>" + cells + "</row>"; }
std::string SheetOf(const std::string& a, const std::string& b) {
  return Row(Word("a") + Word("b")) + Row(a + b);
}

TEST(Xlsx, ReadsLikeTextUnderATitle) {
  const WorkbookParts book{
      .first = Row(Word("Patients")) + "<row r='3'>" + Value("0", "r='B3' t='s'") + Word("city") +
               Word("ok") + "</row><row r='4'>" + Value("1.234", "r='B4'") + Value("1", "t='s'") +
               Value("1", "t='b'") + "</row><row r='6'>" + Value("#DIV/0!", "r='B6' t='e'") +
               Value("0", "r='D6' t='b'") + "</row>",
      .strings = "<si><t>dose</t></si><si><r><t>\"Köln\",</t></r><r><t>\nNord</t></r></si>"};
  const auto table = ReadBytes(book.Pack());
  ASSERT_EQ(Outcome(table), "dose: 1.234 _ | city: '\"Köln\",\nNord' _ | ok: 'TRUE' 'FALSE'");
  EXPECT_THAT(table->lines, ElementsAre(4, 6));
}

TEST(Xlsx, DatesAreNotNumbers) {
  const WorkbookParts book{.first = SheetOf(Value("45322", "s='1'"), Value("45322", "s='2'")),
                           .styles =
                               "<numFmt numFmtId='164' formatCode='0 \"days\"'/>"
                               "<cellXfs><xf/><xf numFmtId='14'/><xf numFmtId='164'/></cellXfs>"};
  EXPECT_EQ(Cells(book.Pack()), "a: '2024-01-31' | b: 45322");
}

std::string ShownAs(const std::string& format, const std::string& days,
                    const std::string& settings = "") {
  WorkbookParts book{.first = Row(Word("t")) + Row(Value(days, "s='1'")),
                     .styles = "<numFmt numFmtId='164' formatCode='" + format +
                               "'/><cellXfs><xf/><xf numFmtId='164'/></cellXfs>"};
  book.sheets += "<workbookPr " + settings + "/>";
  return Cells(book.Pack(), {.header = "yes"});
}

TEST(Xlsx, DaysBeforeMarch1900AreAsExcelShowsThem) {
  EXPECT_EQ(ShownAs("d/m/yy", "0"), "t: '1900-01-00'");
  EXPECT_EQ(ShownAs("h:mm", "0"), "t: '00:00:00'");
  EXPECT_EQ(ShownAs("d/m/yy h:mm", "0.5"), "t: '12:00:00'");
  EXPECT_EQ(ShownAs("d/m/yy", "1"), "t: '1900-01-01'");
  EXPECT_EQ(ShownAs("d/m/yy h:mm", "59.75"), "t: '1900-02-28 18:00:00'");
  EXPECT_EQ(ShownAs("d/m/yy", "60"), "t: '1900-02-29'");
  EXPECT_EQ(ShownAs("d/m/yy", "60.5"), "t: '1900-02-29 12:00:00'");
  EXPECT_EQ(ShownAs("d/m/yy", "61"), "t: '1900-03-01'");
  EXPECT_EQ(ShownAs("d/m/yy", "2958465.999999"), "t: '9999-12-31 23:59:59'");
  EXPECT_EQ(ShownAs("d/m/yy", "2958466"), "t: 2958466");
}

TEST(Xlsx, OtherCalendarsHaveNoFalseLeapDay) {
  const std::string mac = "date1904='1'";
  EXPECT_EQ(ShownAs("mmm", "0", mac), "t: '1904-01-01'");
  EXPECT_EQ(ShownAs("d/m/yy h:mm", "0.5", mac), "t: '1904-01-01 12:00:00'");
  EXPECT_EQ(ShownAs("h:mm AM/PM", "0.5", mac), "t: '12:00:00'");
  EXPECT_EQ(ShownAs("d/m/yy", "60", mac), "t: '1904-03-01'");
  EXPECT_EQ(ShownAs("d/m/yy", "2957003", mac), "t: '9999-12-31'");
  EXPECT_EQ(ShownAs("d/m/yy", "2957004", mac), "t: 2957004");
  EXPECT_EQ(ShownAs("d/m/yy", "2", "dateCompatibility='false'"), "t: '1900-01-01'");
  EXPECT_EQ(ShownAs("d/m/yy", "60", "dateCompatibility='0'"), "t: '1900-02-28'");
}

TEST(Xlsx, MembersMayBeNamedWithBackslashes) {
  const std::string book = Zip(
      {{"_rels\\.rels", "<r><r Id='a' Type='t/officeDocument' Target='xl/workbook.xml'/></r>"},
       {"xl\\_rels\\workbook.xml.rels", "<r><r Id='a' Type='t/worksheet' Target='s/a.xml'/></r>"},
       {"/xl/workbook.xml", "<workbook><sheet name='One' id='a'/></workbook>"},
       {"XL\\s\\a.xml", "<worksheet>" + SheetOf(Value("1"), Value("2")) + "</worksheet>"}});
  EXPECT_EQ(Cells(book), "a: 1 | b: 2");
  EXPECT_THAT(Cells(Zip({{"_rels\\.rels", "<r/>"}, {"xl\\workbook.bin", "x"}})),
              HasSubstr(".xlsb"));
}

TEST(Xlsx, NumbersTypedAsTextTakeTheDecimalFlag) {
  const std::string book = WorkbookParts{.first = SheetOf(Value("2.5"), Word("1.234"))}.Pack();
  EXPECT_EQ(Cells(book, {.decimal = "."}), "a: 2.5 | b: 1.234");
  EXPECT_EQ(Cells(book, {.decimal = ","}), "a: 2.5 | b: 1234");
}

TEST(Xlsx, FindsTheOneSheetWithATable) {
  WorkbookParts book{.first = Row(Word("Read me")), .second = SheetOf(Value("3"), Value("4"))};
  EXPECT_EQ(Cells(book.Pack()), "a: 3 | b: 4");
  book.first = SheetOf(Value("1"), Value("2"));
  EXPECT_EQ(Cells(book.Pack()),
            "data: sheets 'One' and 'Two' both hold a table; choose one with --sheet");
  EXPECT_EQ(Cells(book.Pack(), {.sheet = "two"}), "a: 3 | b: 4");
  EXPECT_EQ(Cells(book.Pack(), {.sheet = "1"}), "a: 1 | b: 2");
  EXPECT_EQ(Cells(book.Pack(), {.sheet = "x"}), "data has no --sheet 'x'; it has 'One', 'Two'");
}

TEST(Xlsx, AFormulaNeedsItsResult) {
  EXPECT_EQ(Cells(WorkbookParts{SheetOf(Value("1"), "<c><f>A2*2</f><v>2</v></c>")}.Pack()),
            "a: 1 | b: 2");
  EXPECT_THAT(Cells(WorkbookParts{SheetOf(Value("1"), "<c><f>A2*2</f></c>")}.Pack()),
              StartsWith("data, line 2, column 2: a formula has no stored result"));
}

TEST(Xlsx, AZeroThatStandsInForAResultIsADoubt) {
  const auto formula = [](const std::string& result) {
    return "<c><f>A2</f><v>" + result + "</v></c>";
  };
  WorkbookParts book{.first = SheetOf(Value("1"), formula("0"))};
  const std::string sheets = book.sheets;
  book.sheets = sheets + "<calcPr calcId='124519' fullCalcOnLoad='1'/>";
  EXPECT_THAT(Cells(book.Pack()),
              StartsWith("data, line 2, column 'b': a formula was never calculated"));
  EXPECT_EQ(Cells(book.Pack(), {}, [](const std::string& name) { return name == "a"; }), "a: 1");
  book.sheets = sheets + "<calcPr calcId='191029'/>";
  EXPECT_EQ(Cells(book.Pack()), "a: 1 | b: 0");
  book.sheets = sheets + "<calcPr fullCalcOnLoad='1'/>";
  book.first += Row(Value("2") + formula("2"));
  EXPECT_EQ(Cells(book.Pack()), "a: 1 2 | b: 0 2");
}

TEST(Xlsx, ReadsEverySpellingOfACell) {
  const auto cells = [](const std::string& a, const std::string& b) {
    return Cells(
        WorkbookParts{.first = SheetOf(a, b), .strings = "<si><t>F_x000D_</t></si>"}.Pack(),
        {.header = "yes"});
  };
  EXPECT_EQ(cells(Value("false", "t='b'"), Value("true", "t='b'")), "a: 'FALSE' | b: 'TRUE'");
  EXPECT_EQ(cells("<c t='inlineStr'><v>40</v><is><t>40</t></is></c>",
                  "<c><is><t>7.0</t></is><v>7.04</v></c>"),
            "a: 40 | b: 7.04");
  EXPECT_EQ(cells(Value("0", "t='s'"), Word("a_x000D_\nb_x005F_x000D_ _xD83D__xDE00_ _xyz")),
            "a: 'F' | b: 'a\nb_x000D_ 😀 _xyz'");
  EXPECT_EQ(cells(Value("2024-01-31T00:00:00Z", "t='d'"), Value("1")), "a: '2024-01-31' | b: 1");
}

TEST(Xlsx, DurationsAreDays) {
  const WorkbookParts book{.first = SheetOf(Value("1.5", "s='0'"), Value("0.25", "s='1'")),
                           .styles =
                               "<numFmt numFmtId='164' formatCode='[Red][h]:mm'/>"
                               "<cellXfs><xf numFmtId='164'/><xf numFmtId='46'/></cellXfs>"};
  const auto table = ReadBytes(book.Pack());
  ASSERT_EQ(Outcome(table), "a: 1.5 | b: 0.25");
  EXPECT_THAT(table->notes, Contains("column 'a': durations are read as numbers of days"));
}

TEST(Xlsx, MergedCellsInTheTableAreADoubt) {
  const auto merged = [](const std::string& range) {
    return Cells(WorkbookParts{Row(Word("Title")) + SheetOf(Value("1"), Value("2")) +
                               Row(Value("3")) + "<mergeCell ref='" + range + "'/>"}
                     .Pack());
  };
  EXPECT_EQ(merged("A1:B1"), "a: 1 3 | b: 2 _");
  EXPECT_THAT(merged("B3:B4"), StartsWith("data, line 4, column 'b': cells are merged"));
  EXPECT_THAT(merged("A2:B2"), StartsWith("data, line 2, column 'a': cells are merged"));
}

TEST(Xlsx, PartsAreWhereTheRelationshipsSay) {
  EXPECT_EQ(
      Cells(Zip({{"_rels/.rels", "<R><R Id='1' Type='t/officeDocument' Target='/a/book.xml'/></R>"},
                 {"a/_rels/book.xml.rels",
                  "<R><R Id='1' Type='t/worksheet' Target='../b/my%20sheet.xml'/></R>"},
                 {"a/book.xml", "<workbook><sheet name='One' r:id='1'/></workbook>"},
                 {"b/my sheet.xml", "<w>" + SheetOf(Value("1"), Value("2")) + "</w>"}})),
      "a: 1 | b: 2");
}

TEST(Xlsx, DamageIsNamed) {
  const std::string whole = WorkbookParts{SheetOf(Value("1"), Value("2"))}.Pack();
  EXPECT_THAT(Cells(whole.substr(0, whole.size() / 2)), StartsWith("data is damaged"));
  for (const std::string& bytes :
       {WorkbookParts{Row(Value("perhaps", "t='b'"))}.Pack(), WorkbookParts{"<row>"}.Pack(),
        WorkbookParts{Row(Value("9", "t='s'"))}.Pack(),
        Zip({{"xl/_rels/workbook.xml.rels", "<!DOCTYPE a [<!ENTITY b 'c'>]><a>&b;</a>"}})}) {
    EXPECT_EQ(Cells(bytes), "data is damaged, or is not an .xlsx workbook");
  }
}

TEST(Xlsx, BombsAreRefused) {
  const WorkbookParts padded{.first = std::string(66 << 20, ' ')};
  const WorkbookParts far_corner{.first = "<row r='1048576'>" + Value("1", "r='XFD1'") + "</row>"};
  const WorkbookParts shared{.first = Repeat(Row(Value("0", "t='s'")), 2000),
                             .strings = "<si><t>" + std::string(60'000, 'x') + "</t></si>"};
  for (const WorkbookParts* book : {&padded, &far_corner, &shared}) {
    EXPECT_THAT(Cells(book->Pack()), AllOf(StartsWith("data "), HasSubstr("limit of")));
  }
}

}  // namespace
}  // namespace walkman::table
