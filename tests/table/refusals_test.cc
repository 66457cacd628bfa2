// Files that are not tables, or are past the limits.
#include "pack.h"
#include "support.h"
#include "table/bounds.h"
#include "xls_writer.h"

namespace walkman::table {
namespace {

TEST(Refusals, SayWhatTheFileIs) {
  EXPECT_EQ(Cells(""), "data is empty");
  EXPECT_EQ(Cells("\xef\xbb\xbf \n\n"), "data is empty");
  EXPECT_THAT(Cells("PAR1\x15\x04"), StartsWith("data is a Parquet file"));
  EXPECT_THAT(Cells("[{\"a\": 1}]"), StartsWith("data is JSON"));
  EXPECT_THAT(Cells("\x01\x02\x03\x04"), StartsWith("data is not text"));
  EXPECT_THAT(Cells("a,b\n" + Repeat("1,2\n", 9) + '\0'), StartsWith("data, line 11 has a zero"));
  EXPECT_THAT(Outcome(ReadTable({.path = "no/such.csv"})), StartsWith("cannot open no/such.csv"));
  EXPECT_EQ(Outcome(ReadTable({.path = "."})), ". is a folder, not a file");
}

TEST(Refusals, NameOtherFormats) {
  using std::string_literals::operator""s;
  const std::pair<std::string, const char*> cases[] = {
      {"X\n\0\0\0\3"s, "RDS"},
      {Gzip("X\n\0\0\0\3"s), "RDS"},
      {"A\n3\n262658\n197888\n5\nUTF-8\n", "RDS"},
      {Gzip("RDX3\nX\n"), "RData"},
      {"BZh91AY&SY", "bzip2"},
      {"ARROW1\0\0"s, "Feather"},
      {Zip({{"mimetype", ""}, {"content.xml", "<a/>"}}), "ODS"},
      {Zip({{"_rels/.rels", ""}, {"xl/workbook.bin", ""}}), ".xlsb"},
      {"<table border=1>\n<tr><td>1", "HTML"},
      {"\xef\xbb\xbf\r\n  <!DocType HTML>", "HTML"},
      {"<meta charset=utf-8><TABLE>", "HTML"},
      {"\xff\xfe<\0h\0t\0m\0l\0"s, "HTML"},
      {"<?xml version='1.0'?><html>", "HTML"},
      {"<?xml version='1.0'?><Workbook xmlns='urn:schemas-microsoft-com:office:spreadsheet'>",
       "Excel 2003 XML"},
      {Compound("EncryptedPackage", "secret"), "encrypted workbook"}};
  for (const auto& [bytes, name] : cases) {
    EXPECT_THAT(Cells(bytes), AllOf(StartsWith("data is "), HasSubstr(name)));
  }
  EXPECT_EQ(Cells("<5,b\n1,2\n"), "<5: 1 | b: 2");
}

TEST(Refusals, NameTheFlag) {
  EXPECT_THAT(Cells("1", {.sum_row = "yes"}), StartsWith("--sum-row must be"));
  EXPECT_EQ(Cells("1", {.format = "stata"}), "data is not in the --format stata");
  EXPECT_THAT(Cells("1", {.format = "ods"}), StartsWith("--format must be"));
  EXPECT_THAT(Cells("1", {.separator = "ab"}), StartsWith("--separator must be"));
  EXPECT_THAT(Cells("1", {.decimal = ";"}), StartsWith("--decimal must be"));
  EXPECT_THAT(Cells("1", {.header = "maybe"}), StartsWith("--header must be"));
}

TEST(Refusals, GzipCutShortLosesNoRowsInSilence) {
  const std::string whole = Gzip("a,b\n1,2\n3,4\n");
  for (size_t size = 2; size < whole.size(); ++size) {
    EXPECT_EQ(Cells(whole.substr(0, size)), "data: the gzip data is damaged or cut short") << size;
  }
}

TEST(Limits, Width) {
  const auto widest = ReadBytes(Repeat("1,", kMaxColumns - 1) + "1\n");
  ASSERT_TRUE(widest.ok()) << widest.status();
  EXPECT_EQ(widest->columns.size(), kMaxColumns);
  EXPECT_THAT(Cells(Repeat("1,", kMaxColumns) + "1\n"),
              StartsWith("data, line 1 has more than the limit of 100000 columns"));
  EXPECT_THAT(Cells("Title\n" + Repeat(Repeat("1 ", kMaxColumns) + "1\n", 2)),
              StartsWith("data, line 2 has more than the limit of 100000 columns"));
}

TEST(Limits, FileSize) {
  const TempFile file("data", "a,b\n");
  std::filesystem::resize_file(file.path(), kMaxFileBytes + 1);  // A hole, which takes no disk.
  EXPECT_EQ(Outcome(ReadTable({.path = file.path()})), "data is larger than the limit of 32 GiB");
}

TEST(Limits, RowLength) {
  EXPECT_THAT(Cells("a,b\n" + Repeat("1,2\n", 9) + std::string(kMaxRowBytes + 100, 'x')),
              StartsWith("data, line 11: the row is longer than the limit of 64 MiB"));
}

TEST(Limits, GzipBomb) {
  const std::string member = Gzip("1," + std::string(1 << 20, 'x') + "\n");
  EXPECT_THAT(Cells(Gzip("a,b\n" + Repeat("1,x\n", 9)) + Repeat(member, 10'000)),
              StartsWith("data unpacks to more than the limit of 200 times its size"));
}

}  // namespace
}  // namespace walkman::table
