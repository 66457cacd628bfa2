#include "pack.h"
#include "support.h"

namespace walkman::table {
namespace {

constexpr char kPackedCsv[] = "a,b\n1,2\n";

TEST(Packing, GzipMayBePaddedWithZeros) {
  const std::string zeros(100'000, '\0');
  EXPECT_EQ(Cells(Gzip(kPackedCsv) + zeros), "a: 1 | b: 2");
  EXPECT_EQ(Cells(Gzip(kPackedCsv) + zeros + Gzip("3,4\n") + '\0'), "a: 1 3 | b: 2 4");
  EXPECT_THAT(Cells(Gzip(kPackedCsv) + zeros + "3,4\n"), HasSubstr("damaged"));
}

TEST(Packing, AZipHoldsOneTable) {
  const auto table = ReadBytes(Zip({{"x/t.csv", kPackedCsv},
                                    {"__MACOSX/x/._t.csv", "?"},
                                    {"x/.DS_Store", "?"},
                                    {"README.txt", "?"}}));
  ASSERT_EQ(Outcome(table), "a: 1 | b: 2");
  EXPECT_THAT(table->notes, Contains("compression: zip, holding 'x/t.csv'"));
  EXPECT_EQ(Cells(Zip({{"t.gz", Gzip(kPackedCsv)}})), "a: 1 | b: 2");
  EXPECT_EQ(Cells(Zip({{"t.xlsx", WorkbookParts{"<row><c><v>5</v></c></row>"}.Pack()}})), "x1: 5");
  EXPECT_EQ(ReadBytes(Zip({{"t", "a,b\n" + Repeat("1,2\n", 600'000)}}))->rows, 600'000);
}

TEST(Packing, OtherZipsAreRefused) {
  EXPECT_EQ(Cells(Zip({{"a.csv", kPackedCsv}, {"b.csv", kPackedCsv}})),
            "data holds several tables: a.csv, b.csv; unpack the one to use");
  EXPECT_EQ(Cells(Zip({{".DS_Store", "?"}})), "data is a zip archive with no table in it");
  EXPECT_THAT(Cells(Zip({{"z", Zip({{"t", kPackedCsv}})}})), HasSubstr("another zip"));
  std::string changed = Zip({{"t", kPackedCsv}});
  changed[changed.find("1,2")] = '7';
  EXPECT_EQ(Cells(changed), "data: the zip data is damaged or cut short");
}

TEST(Packing, BombsAreMeasuredAgainstTheFileAsStored) {
  const std::string rows = Repeat("1," + std::string(1 << 20, 'x') + "\n", 66);
  EXPECT_THAT(Cells(Zip({{"t", rows}})), HasSubstr("limit of 200 times"));
  const std::string mild = Gzip("1," + Repeat(std::string(200, 'x') + "y", 500) + "\n");
  EXPECT_THAT(Cells(Zip({{"t", Repeat(mild, 700)}})), HasSubstr("limit of 200 times"));
}

}  // namespace
}  // namespace walkman::table
