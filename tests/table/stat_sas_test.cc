#include <random>

#include "stat_sas_writer.h"
#include "support.h"

namespace walkman::table {
namespace {

using std::string_literals::operator""s;

constexpr char kSasRuns[] = "SASYZCRL";
constexpr char kSasRoss[] = "SASYZCR2";

// The parameters are the size of a word, and whether the file is big-endian.
class Sas : public ::testing::TestWithParam<std::tuple<int, bool>> {
 protected:
  // As 16 bytes to be copied.
  SasWriter::Slot Packed(double n, int state = 4) const { return {"\x8f" + sas_.Row(n), state}; }

  std::string WithDeletedRows(size_t declared) const {
    SasWriter::Page mixed{.deleted = {0, 2}};
    SasWriter::Page last{.deleted = {1, 8, 9}};
    for (int n = 1; n <= 3; ++n) mixed.rows.push_back(sas_.Row(n));
    for (int n = 5; n <= 14; ++n) last.rows.push_back(sas_.Row(n));
    return sas_.Write({mixed, {.rows = {sas_.Row(4)}}, last}, 14, declared);
  }

  // The second page has the rows 2 and 4, which outgrew the first, and one that is out of use.
  std::string WithMovedRows() const {
    return sas_.Write({{.slots = {Packed(1), {"", 3, 2, 3}, Packed(3), {"", 3, 2, 1}}},
                       {.slots = {{sas_.Row(4), 2}, Packed(9, 13), Packed(2, 6), Packed(5)}}},
                      5);
  }

  SasWriter sas_{.word = static_cast<size_t>(std::get<0>(GetParam())),
                 .big_endian = std::get<1>(GetParam())};
};

INSTANTIATE_TEST_SUITE_P(Layouts, Sas,
                         ::testing::Combine(::testing::Values(4, 8), ::testing::Bool()));

std::string SasNumbers(const std::string& file) {
  return Cells(file, {}, [](const std::string& name) { return name == "n"; });
}

TEST_P(Sas, ReadsShortNumbersAndTaggedGaps) {
  sas_.number_bytes = 3;
  const auto gap = [&](uint64_t tag) {
    return sas_.Row(std::bit_cast<double>(0xffffull << 48 | (~tag & 0xff) << 40), "");
  };
  const std::string file =
      sas_.Write({{.rows = {sas_.Row(-2.5, "ab\0junk"s), gap(1), gap(3), gap('B'), gap('.')}}}, 5);
  EXPECT_EQ(Cells(file, {.aliases = {{"n", ".b", "7"}}}), "n: -2.5 _ 7 7 _ | s: 'ab' _ _ _ _");
}

TEST_P(Sas, DeletedRowsAreLeftOut) {
  const std::string file = WithDeletedRows(5);
  ASSERT_EQ(SasNumbers(file), "n: 2 4 5 7 8 9 10 11 12");
  EXPECT_THAT(ReadBytes(file)->lines, ElementsAre(2, 4, 5, 7, 8, 9, 10, 11, 12));
  EXPECT_THAT(ReadBytes(file)->notes, Contains("deleted rows left out: 5"));
}

TEST_P(Sas, DeletedRowsOfACompressedFileAreLeftOut) {
  sas_.method = kSasRuns;
  const SasWriter::Page page{
      .slots = {Packed(1, 5), Packed(2), {sas_.Row(3), 1}, {sas_.Row(4)}, Packed(5, 5)}};
  EXPECT_EQ(SasNumbers(sas_.Write({page}, 5, 3)), "n: 2 4");
}

TEST_P(Sas, MarksMustAgreeWithTheCountOfDeletedRows) {
  for (const size_t declared : {0, 4, 6}) {
    EXPECT_THAT(Cells(WithDeletedRows(declared)),
                StartsWith("data cannot be read: its deleted rows cannot be told"));
  }
}

TEST_P(Sas, MovedRowsKeepTheirPlace) {
  sas_.method = kSasRuns;
  EXPECT_EQ(SasNumbers(WithMovedRows()), "n: 1 2 3 4 5");
}

TEST_P(Sas, ARowMayStartLikeADescription) {
  sas_.method = kSasRuns;
  EXPECT_EQ(SasNumbers(sas_.Write({{.slots = {{sas_.Row(0.9999999999999999)}, Packed(2)}}}, 2)),
            "n: 0.9999999999999999 2");
}

TEST_P(Sas, UnpacksEveryKindOfRun) {
  const auto copy = [](const std::string& control, size_t count) {
    const std::string text = Repeat("abcdefg", count).substr(0, count);
    return std::pair(control + text, text);
  };
  const std::pair<std::string, std::string> steps[] = {copy("\x01\x02", 64 + 256 + 2),
                                                       copy("\x10\x03", 64 + 4096 + 3),
                                                       copy("\x21", 97),
                                                       {"\x41\x01z", Repeat("z", 18 + 257)},
                                                       {"\x51\x01", Repeat("@", 17 + 257)},
                                                       {"\x61\x01", Repeat(" ", 17 + 257)},
                                                       copy("\x81", 2),
                                                       copy("\x91", 18),
                                                       copy("\xa1", 34),
                                                       copy("\xb1", 50),
                                                       {"\xd1", "@@@"},
                                                       {"\xe1", "   "},
                                                       {"\xc1y", "yyyy"}};
  std::string packed = "\x87" + sas_.Number(7);
  std::string text;
  for (const auto& [from, to] : steps) {
    packed += from;
    text += to;
  }
  sas_.method = kSasRuns;
  sas_.text_bytes = text.size() + 17 + 257 + 3;
  EXPECT_EQ(Cells(sas_.Write({{.slots = {{packed + "\x71\x01\xf1", 4}}}}, 1)),
            "n: 7 | s: '" + text + "'");
}

TEST_P(Sas, UnpacksBinaryCompression) {
  // Eleven plain bytes, and five commands: two repeats, two runs, and a repeat of its own output.
  const std::string packed = "\x00\x1f"s + sas_.Number(7) + "abc" +
                             "\x30\x00\x01-\x11\x01=\x2b\x02\x00\x50\x00"s + "\0\0!"s;
  const std::string text =
      "abcabc----" + Repeat("=", 36) + "abcabc----======" + Repeat("=", 5) + "!";
  sas_.method = kSasRoss;
  sas_.text_bytes = text.size();
  EXPECT_EQ(Cells(sas_.Write({{.slots = {{packed, 4}}}}, 1)), "n: 7 | s: '" + text + "'");
}

TEST_P(Sas, ARowMustUnpackToItsSize) {
  sas_.method = kSasRuns;
  for (const std::string& packed : {"\x8e" + sas_.Row(1).substr(1), "\x8f" + sas_.Row(1) + "\xe0",
                                    "\x8f" + sas_.Number(1), "\x30\x8f" + sas_.Row(1)}) {
    EXPECT_THAT(Cells(sas_.Write({{.slots = {{packed, 4}}}}, 1)),
                StartsWith("data cannot be read: a compressed row"));
  }
}

TEST_P(Sas, AbsentRowsAreRefused) {
  const std::string file = sas_.Write({{.rows = {sas_.Row(1)}}}, 2);
  EXPECT_THAT(Cells(file), StartsWith("data cannot be read: not all of its rows"));
  EXPECT_THAT(Cells(file.substr(0, file.size() - 1)), StartsWith("data is damaged or cut short"));
}

TEST_P(Sas, TextIsInTheDeclaredEncoding) {
  const auto read = [&](int encoding, const std::string& text) {
    sas_.encoding = encoding;
    return Cells(sas_.Write({{.rows = {sas_.Row(1, text), sas_.Row(2)}}}, 2));
  };
  EXPECT_EQ(read(0, "K\xf6ln"), "n: 1 2 | s: 'Köln' 'x'");
  EXPECT_EQ(read(204, "Köln"), "n: 1 2 | s: 'Köln' 'x'");
  EXPECT_EQ(read(69, "K\x9aln"), "n: 1 2 | s: 'Köln' 'x'");
  EXPECT_EQ(read(38, "\xbf"), "n: 1 2 | s: 'ŋ' 'x'");
  EXPECT_EQ(read(136, "\x92\x6a"), "n: 1 2 | s: '男' 'x'");
  EXPECT_EQ(read(68, "Nam"), "n: 1 2 | s: 'Nam' 'x'");
  EXPECT_EQ(read(73, "plain"), "n: 1 2 | s: 'plain' 'x'");
  EXPECT_THAT(read(73, "\xa1"), StartsWith("data, line 1, column 's': the text is in an encoding"));
}

TEST_P(Sas, CorruptionNeverCrashesTheParser) {
  std::mt19937 random(1);
  const std::string plain = WithDeletedRows(5);
  sas_.method = kSasRuns;
  for (const std::string& whole : {plain, WithMovedRows()}) {
    std::vector<size_t> used;
    for (size_t at = 32; at < whole.size(); ++at) {
      if (whole[at] != 0) used.push_back(at);
    }
    for (int trial = 0; trial < 40; ++trial) {
      std::string bytes = whole;
      bytes[used[random() % used.size()] - random() % 2] = static_cast<char>(random());
      EXPECT_THAT(Cells(bytes), ::testing::Not(HasSubstr("crashed")));
    }
  }
}

}  // namespace
}  // namespace walkman::table
