// The encodings and names of Stata and SPSS files.
#include "absl/strings/str_replace.h"
#include "stat_writer.h"
#include "support.h"
#include "table/bounds.h"
#include "table/spss_dictionary.h"
#include "xls_writer.h"

namespace walkman::table {
namespace {

using std::string_literals::operator""s;

StatVariable TextVariable(std::vector<StatVariable::Cell> cells, size_t width = 8) {
  return {.name = "s", .cells = std::move(cells), .type = READSTAT_TYPE_STRING, .width = width};
}

std::string SpssExtension(int subtype, const std::string& data) {
  return Little(7, 4) + Little(subtype, 4) + Little(1, 4) + Little(data.size(), 4) + data;
}

std::string Replaced(const std::string& file, const std::string& from, const std::string& to) {
  EXPECT_THAT(file, HasSubstr(from));
  return absl::StrReplaceAll(file, {{from, to}});
}

std::string WithSpssRecord(const std::string& file, const std::string& record) {
  const std::string last = Little(999, 8);
  return Replaced(file, last, record + last);
}

// ReadStat's writer declares UTF-8, whatever the bytes are.
std::string SpssIn(int code_page, const std::string& name, std::vector<StatVariable> variables) {
  const std::string file = Replaced(WriteStat(StatFormat::kSav, std::move(variables)),
                                    Little(65001, 4), Little(code_page, 4));
  return name.empty() ? file : WithSpssRecord(file, SpssExtension(20, name));
}

TEST(StatText, SpssUsesItsCodePage) {
  const std::tuple<int, const char*, const char*> cases[] = {{949, "\xb3\xb2\x8c\x63", "남똠"},
                                                             {936, "\xc4\xd0\x81\x40", "男丂"},
                                                             {932, "\x92\x6a\x87\x40\\", "男①\\"},
                                                             {950, "\xa8\x6b", "男"},
                                                             {1255, "\xeb\xef", "\u05db\u05df"},
                                                             {1258, "Nam", "Nam"},
                                                             {1251, "\xe4\xe0", "да"},
                                                             {10000, "K\x9aln", "Köln"},
                                                             {10029, "\xfc", "Ł"},
                                                             {20936, "\xc4\xd0", "男"},
                                                             {28606, "\xaa", "Ș"},
                                                             {65001, "Zoe Zoe\xc3", "Zoe Zoe"},
                                                             {2, "K\xf6ln", "Köln"},
                                                             {2, "Köln", "Köln"},
                                                             {0, "Köln", "Köln"}};
  for (const auto& [code_page, stored, text] : cases) {
    EXPECT_EQ(Cells(SpssIn(code_page, "", {TextVariable({stored, "x"})})),
              absl::StrCat("s: '", text, "' 'x'"))
        << code_page;
  }
}

TEST(StatText, OnlyAFullFieldMayEndInPartOfALetter) {
  using enum StatFormat;
  for (const StatFormat format : {kSav, kZsav, kDta114, kDta118, kSas7bdat, kXpt5}) {
    for (const size_t width : {3, 8, 13, 40}) {
      SCOPED_TRACE(absl::StrCat("format ", static_cast<int>(format), ", width ", width));
      const auto read = [&](size_t letters) {
        StatVariable variable = TextVariable({std::string(letters, 'a') + "\xe9"}, width);
        if (format == kSav || format == kZsav) variable.format = absl::StrCat("A", width);
        return Cells(WriteStat(format, {variable}), {.encoding = "UTF-8"});
      };
      EXPECT_EQ(read(width - 1), "s: '" + std::string(width - 1, 'a') + "'");
      EXPECT_THAT(read(width - 2), HasSubstr("the text is not valid UTF-8"));
    }
  }
  const auto labelled = [](size_t letters) {
    const std::string label = std::string(letters, 'a') + "\xe9";
    return Cells(SpssIn(65001, "", {{.name = "a", .cells = {1.0}, .labels = {{1, label}}}}));
  };
  EXPECT_EQ(labelled(119), "a: 1");
  EXPECT_THAT(labelled(2), HasSubstr("a value label is not valid UTF-8"));
  EXPECT_THAT(
      Cells(Replaced(SpssIn(65001, "", {{.name = "the", .cells = {1.0}}}), "=the", "=th\xe9")),
      HasSubstr("the name of column 1 is not valid UTF-8"));
}

TEST(StatText, RepeatedSpssRecordsShareOneLimit) {
  constexpr int kEach = kMaxColumns * 2 / 5;
  std::string names, missing, wide;
  for (int record = 0; record < 5; ++record) {
    std::string pairs, texts;
    for (int k = 0; k < kEach; ++k) {
      const std::string name = absl::StrCat("V", record * kEach + k);
      pairs += name + "=x\t";
      texts += Little(name.size(), 4) + name + Little(1, 1) + Little(1, 4) + "x";
    }
    names += SpssExtension(13, pairs);
    missing += SpssExtension(22, texts);
    wide += SpssExtension(13, absl::StrCat(record, std::string(128 * kEach, 'V'), "=x"));
  }
  const std::string file = WriteStat(StatFormat::kSav, {TextVariable({"x"})});
  // The file has one name of its own.
  EXPECT_EQ(ReadSpssDictionary(WithSpssRecord(file, names)).long_names.size(), 1 + 2 * kEach);
  EXPECT_EQ(ReadSpssDictionary(WithSpssRecord(file, wide)).long_names.size(), 1 + 2);
  EXPECT_EQ(ReadSpssDictionary(WithSpssRecord(file, missing)).missing_texts.size(), kMaxColumns);
}

TEST(StatText, SpssMayOnlyNameItsEncoding) {
  EXPECT_EQ(Cells(SpssIn(2, "windows-1250", {TextVariable({"\xa3"})})), "s: 'Ł'");
  EXPECT_EQ(Cells(SpssIn(3, "windows-949", {TextVariable({"\xb3\xb2"})})), "s: '남'");
  EXPECT_EQ(Cells(SpssIn(9999, "KOI8-R", {TextVariable({"\xc4\xc1"})})), "s: 'да'");
  EXPECT_EQ(Cells(SpssIn(1252, "", {TextVariable({"\xa3"})}), {.encoding = "CP1250"}), "s: 'Ł'");
}

TEST(StatText, BadTextStopsOnlyAJobThatUsesIt) {
  const std::string file = SpssIn(65001, "",
                                  {TextVariable({"x", "K\xf6ln"}),
                                   {.name = "a", .cells = {1.0, 1.0}, .labels = {{1, "K\xf6ln"}}},
                                   {.name = "b", .cells = {1.0, 2.0}}});
  const auto column = [&](const std::string& wanted) {
    return Cells(file, {}, [&](const std::string& name) { return name == wanted; });
  };
  EXPECT_EQ(column("s"),
            "data, line 2, column 's': the text is not valid UTF-8; name the file's encoding with "
            "--encoding");
  EXPECT_THAT(column("a"), StartsWith("data, column 'a': a value label is not valid UTF-8"));
  EXPECT_EQ(column("b"), "b: 1 2");
  EXPECT_THAT(Cells(file, {.encoding = "UTF-8//IGNORE"}), HasSubstr("is unknown"));
}

TEST(StatText, OldStataIsUtf8OrWestern) {
  const auto write = [](const std::string& text) {
    return WriteStat(StatFormat::kDta114,
                     {TextVariable({text}), {.name = "a", .cells = {1.0}, .labels = {{1, text}}}});
  };
  for (const char* stored : {"Zürich", "Z\xfcrich"}) {
    const auto table = ReadBytes(write(stored));
    ASSERT_EQ(Outcome(table), "s: 'Zürich' | a: 1");
    EXPECT_THAT(table->columns[1].labels, ElementsAre(::testing::FieldsAre(1, "Zürich")));
  }
  const std::string russian = write("\xcc\xee\xf1\xea\xe2\xe0");
  const auto table = ReadBytes(russian);
  for (const Column& column : table->columns) EXPECT_THAT(column.doubt, HasSubstr("--encoding"));
  EXPECT_EQ(Cells(russian, {.encoding = "CP1251"}), "s: 'Москва' | a: 1");
}

TEST(StatText, TheTimeOfWritingMayBeInAnyLanguage) {
  for (const StatFormat format : {StatFormat::kSav, StatFormat::kZsav}) {
    for (const char* stamp : {"03 Okt 2212:00:00", "03 M\xe4r 2212.00.00", "                 "}) {
      EXPECT_EQ(Cells(WriteStat(format, {TextVariable({"x"})}).replace(92, 17, stamp)), "s: 'x'");
    }
  }
}

TEST(StatText, SpssNamesMayHoldAnyLetter) {
  const std::vector<StatVariable> variables = {{.name = "one", .cells = {1.0}},
                                               {.name = "two", .cells = {2.0}}};
  EXPECT_EQ(Cells(Replaced(SpssIn(1251, "", variables), "=one", "=\xe8\xec\xff")),
            "имя: 1 | two: 2");
  const std::string japanese = absl::StrReplaceAll(
      SpssIn(932, "", variables),
      {{"ONE", "A\x83\x5b"}, {"=one", "=a\x83\x5b"}, {"TWO", "A\x83\x7b"}, {"=two", "=a\x83\x7b"}});
  EXPECT_EQ(Cells(japanese), "aゼ: 1 | aボ: 2");
}

TEST(StatText, SpssRecordsMayBeEmptyOrLooselyWritten) {
  const std::string text = Repeat("abc", 100);
  const std::string document = Little(6, 4) + Little(1, 4) + Repeat(" ", 80);
  const std::string file =
      Replaced(WriteStat(StatFormat::kSav, {TextVariable({text}, 304)}),
               Little(7, 4) + Little(3, 4), document + Little(7, 4) + Little(3, 4));
  EXPECT_EQ(Cells(Replaced(file, SpssExtension(14, "S=304\0\t"s), SpssExtension(14, "S=304\t"))),
            "s: '" + text + "'");
  EXPECT_EQ(Cells(WithSpssRecord(file, SpssExtension(18, ""))), "s: '" + text + "'");
}

TEST(StatText, ALongTextMayBeDeclaredMissing) {
  StatVariable variable = TextVariable({"none yet", "refused", "yes"}, 16);
  variable.name = "a_long_name";
  variable.missing_text = "refused";
  for (const StatFormat format : {StatFormat::kSav, StatFormat::kZsav}) {
    EXPECT_EQ(Cells(WriteStat(format, {variable})), "a_long_name: 'none yet' _ 'yes'");
  }
}

}  // namespace
}  // namespace walkman::table
