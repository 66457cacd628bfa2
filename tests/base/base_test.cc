#include <gmock/gmock.h>

#include <atomic>

#include "base/files.h"
#include "base/long_step.h"
#include "base/text.h"
#include "base/threads.h"

namespace walkman {
namespace {

using ::testing::HasSubstr;

TEST(LongStep, TheOutermostIsShownWhileItLives) {
  {
    const LongStep outer("outer");
    outer.Advance(1, 4);
    LongStep("inner").Advance(1, 2);
    const LongStep::Sight sight = LongStep::Current().value_or(LongStep::Sight{"", 0, 0});
    EXPECT_STREQ(sight.name, "outer");
    EXPECT_EQ(sight.done, 0.25);
  }
  EXPECT_FALSE(LongStep::Current().has_value());
}

TEST(Text, StaysText) {
  EXPECT_EQ(Printable("a\nb\x1b[2J"), "a\\x0ab\\x1b[2J");
  EXPECT_EQ(Printable("\xc2\x9b \xc2\xb5 \xc3\x9b"), "\\xc2\\x9b \xc2\xb5 \xc3\x9b");
  EXPECT_EQ(CsvField("=1+1"), "'=1+1");
  EXPECT_EQ(CsvField("a,\"b\""), "\"a,\"\"b\"\"\"");
  EXPECT_EQ(HtmlText("<b a='&'>"), "&lt;b a=&#39;&amp;&#39;&gt;");
}

TEST(Text, IsMadeValidAndStaysSoWhenCut) {
  EXPECT_EQ(ValidUtf8("caf\xe9 é\n"), "caf\\xe9 é\n");
  EXPECT_EQ(ValidUtf8("\xed\xa0\x80\xc0\xaf\xe2\x82"), "\\xed\\xa0\\x80\\xc0\\xaf\\xe2\\x82");
  EXPECT_EQ(Quoted("caf\xe9"), "'caf\\xe9'");
  EXPECT_EQ(Shortened("aéb", 2), "a");
  EXPECT_EQ(Shortened("aéb", 3), "aé");
}

TEST(Text, NamesSortAsPeopleCount) {
  std::vector<std::string> names = {"10", "site 10", "2", "site 9b", "1", "site 9", "01", "north"};
  std::ranges::sort(names, NaturalLess);
  EXPECT_THAT(
      names, ::testing::ElementsAre("01", "1", "2", "10", "north", "site 9", "site 9b", "site 10"));
}

TEST(Text, NumbersAreShort) {
  EXPECT_EQ(ShortestText(2.0), "2");
  EXPECT_EQ(ShortestText(-0.0), "0");
  EXPECT_EQ(ShortestText(100000), "100000");
  EXPECT_EQ(ShortestText(0.1), "0.1");
}

TEST(Files, RoundTripAndLimits) {
  const std::string path = ::testing::TempDir() + "walkman-files-" + std::to_string(getpid());
  ASSERT_TRUE(WriteFile(path, "hello").ok());
  EXPECT_EQ(*ReadFile(path), "hello");
  EXPECT_THAT(MessageOf(ReadFile(path, 2).status()), HasSubstr("limit"));
  unlink(path.c_str());
  EXPECT_TRUE(absl::IsNotFound(ReadFile(path).status()));
}

TEST(Files, FullDiskIsNamed) {
  EXPECT_THAT(MessageOf(WriteFile("/dev/full", "x")), HasSubstr("No space left"));
}

TEST(Threads, EveryPartRunsOnce) {
  std::atomic<int> sum = 0;
  ParallelFor(100, [&](int part) { sum += part; });
  EXPECT_EQ(sum, 4950);
}

}  // namespace
}  // namespace walkman
