#include "support.h"

namespace walkman::table {
namespace {

template <typename Value>
std::string Raw(const std::vector<Value>& values) {
  return {reinterpret_cast<const char*>(values.data()), values.size() * sizeof(Value)};
}

std::string Counted(const std::string& text) {
  return Raw<int32_t>({static_cast<int32_t>(text.size())}) + text;
}

std::string Frame(int32_t rows, const std::vector<std::string>& columns) {
  return absl::StrCat("walkman-frame 1\n", Counted("the frame"),
                      Raw<int32_t>({rows, static_cast<int32_t>(columns.size())}),
                      absl::StrJoin(columns, ""));
}

std::string FrameNumbers(const std::string& name, const std::vector<double>& cells,
                         const std::string& doubt = "") {
  return Counted(name) + Counted(doubt) + Raw<int32_t>({0}) + Raw(cells);
}

std::string FrameTexts(const std::string& name, const std::vector<std::string>& texts,
                       const std::vector<int32_t>& cells) {
  std::string bytes =
      Counted(name) + Counted("") + Raw<int32_t>({static_cast<int32_t>(texts.size())});
  for (int32_t k = 0; k < std::ssize(texts); ++k) bytes += Counted(texts[k]) + Raw<int32_t>({k});
  return bytes + Raw(cells);
}

std::string SmallFrame() {
  return Frame(3, {FrameNumbers("x", {0.1 + 0.2, NAN, 1e-300}),
                   FrameTexts("land", {"007", "unused", "NA"}, {2, -1, 0})});
}

TEST(Frame, NothingIsGuessed) {
  EXPECT_EQ(Cells(SmallFrame()), "x: 0.30000000000000004 _ 1e-300 | land: 'NA' _ '007'");
  const Table table = *ReadBytes(SmallFrame());
  EXPECT_EQ(table.file, "the frame");
  EXPECT_THAT(table.columns[1].ranks, ElementsAre(2, 0));
  EXPECT_THAT(table.Select({2}).columns[1].ranks, ElementsAre(0));
}

TEST(Frame, AliasesApply) {
  EXPECT_EQ(Cells(SmallFrame(), {.aliases = {{"land", "NA", "Namibia"}, {"land", "007", "7"}}}),
            "x: 0.30000000000000004 _ 1e-300 | land: 'Namibia' _ 7");
}

TEST(Frame, AnAliasFillsGapsAndMergedLevelsTakeTheFirstRank) {
  const Source filling = {.aliases = {{"land", "", "other"}}};
  EXPECT_THAT(Cells(SmallFrame(), filling), HasSubstr("'NA' 'other' '007'"));
  EXPECT_THAT(ReadBytes(SmallFrame(), filling)->columns[1].ranks, ElementsAre(2, INT32_MAX, 0));
  const Source merging = {.aliases = {{"land", "NA", "x"}, {"land", "007", "x"}}};
  EXPECT_THAT(ReadBytes(SmallFrame(), merging)->columns[1].ranks, ElementsAre(0));
}

TEST(Frame, NamedGapsApply) {
  EXPECT_EQ(Cells(SmallFrame(), {.na_values = "1e-300,NA"}),
            "x: 0.30000000000000004 _ _ | land: _ _ '007'");
  EXPECT_EQ(Cells(Frame(2, {FrameTexts("z", {"-99", "5"}, {0, 1})}), {.na_values = "-99.0"}),
            "z: _ '5'");
}

TEST(Frame, DoubtsNameTheColumn) {
  EXPECT_EQ(Cells(Frame(1, {FrameNumbers("z", {1}, "it is odd")})),
            "the frame, column 'z': it is odd");
  for (const char* twin : {"1 ", "1.0"})
    EXPECT_THAT(Cells(Frame(2, {FrameTexts("z", {"1", twin}, {0, 1})})), HasSubstr("one level"));
  EXPECT_THAT(Cells(Frame(1, {FrameNumbers("z", {1}), FrameNumbers("Z", {1})})),
              HasSubstr("both named"));
}

TEST(Frame, DamageIsRefused) {
  const std::string whole = SmallFrame();
  for (size_t size = 16; size < whole.size(); ++size)
    EXPECT_EQ(Cells(whole.substr(0, size)), "data is a damaged data frame") << size;
  EXPECT_THAT(Cells(whole + "x"), HasSubstr("damaged"));
  EXPECT_THAT(Cells(Frame(1, {FrameTexts("z", {"a"}, {1})})), HasSubstr("damaged"));
  EXPECT_THAT(Cells(Frame(-1, {FrameNumbers("z", {})})), HasSubstr("limit of 2000000000 rows"));
  EXPECT_THAT(Cells("walkman-frame 3\n"), HasSubstr("later format"));
}

}  // namespace
}  // namespace walkman::table
