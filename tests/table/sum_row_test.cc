#include <cmath>
#include <random>

#include "absl/strings/str_format.h"
#include "support.h"

namespace walkman::table {
namespace {

bool DoubtsASum(const std::string& file) {
  return Cells(file).find("--sum-row") != std::string::npos;
}

TEST(SumRow, IsFoundWhateverItsLabel) {
  for (const char* label : {"Total", "Summe", "Jumlah", "", "p7", "7"}) {
    EXPECT_THAT(
        Cells(absl::StrCat("id,n\np1,31\np2,45\np3,NA\np4,52\np5,38\np6,60\n", label, ",226\n")),
        StartsWith("data, line 8, column 'n': the last row is the sum of those above"))
        << label;
  }
  EXPECT_TRUE(DoubtsASum("who,n\na,1\nb,2\n合計,3\n"));
  EXPECT_TRUE(DoubtsASum("who,n\na,11\nb,12\nc,13\n,36\n"));
  EXPECT_TRUE(DoubtsASum("who,n\na,-1.25371\nb,0.90112\nc,0.71009\nd,-0.11111\n,0.24639\n"));
  EXPECT_EQ(Cells("who,n\na,1\nb,2\nTotal,9\n"), "who: 'a' 'b' 'Total' | n: 1 2 9");
}

TEST(SumRow, AllowsForRounding) {
  std::mt19937 random(1);
  for (int trial = 0; trial < 100; ++trial) {
    std::string file = "x\n";
    double sum = 0;
    for (int row = 0; row < 40; ++row) {
      const double x = 1 + static_cast<double>(random() % 10'000) / 5000;
      sum += x;
      absl::StrAppendFormat(&file, "%.1f\n", x);
    }
    EXPECT_TRUE(DoubtsASum(absl::StrFormat("%s%.1f\n", file, sum))) << trial;
  }
}

TEST(SumRow, OtherColumnsAreEvidenceEvenIfNotKept) {
  const auto change = [](const std::string& name) { return name == "change"; };
  EXPECT_THAT(Cells("a,b,change\n5,7,-12.25\n6,8,10.5\n5,7,6.15\n16,22,4.4\n", {}, change),
              HasSubstr("is the sum"));
  EXPECT_FALSE(DoubtsASum("a,b,change\n5,7,-12.25\n6,8,10.5\n5,7,6.15\n6,7,4.4\n"));
  // Among many counts, one may be the sum of those above by chance.
  const std::string counts = Repeat(Repeat("2,", 11) + "1\n", 5);
  EXPECT_FALSE(DoubtsASum(counts + Repeat("1,", 11) + "5\n"));
  EXPECT_TRUE(DoubtsASum(counts + Repeat("10,", 11) + "5\n"));
}

TEST(SumRow, OrdinaryDataRaisesNoAlarm) {
  EXPECT_FALSE(DoubtsASum("surgery,died\nTotal hip,1\nPartial,0\nTotal knee,1\n"));
  EXPECT_FALSE(DoubtsASum("season,died\nWinter,1\nSpring,0\nSummer,1\n"));
  EXPECT_FALSE(DoubtsASum("a,b\n1,0\n2,1\n3,1\n"));
  std::mt19937 random(2);
  for (int trial = 0; trial < 1000; ++trial) {
    std::string file = "flag,count,centred,skewed,gappy\n";
    for (int row = 0; row < 3 + trial % 30; ++row) {
      absl::StrAppendFormat(&file, "%d,%d,%.1f,%.0f,%s\n", random() % 8 == 0,
                            random() % 3 * (random() % 2),
                            static_cast<double>(random() % 41) / 10 - 2,
                            std::exp(static_cast<double>(random() % 40) / 10),
                            row > 0 && random() % 10 == 0 ? "" : "1");
    }
    EXPECT_FALSE(DoubtsASum(file)) << file;
  }
}

TEST(SumRow, MayBeKeptOrDropped) {
  constexpr char kFile[] = "id,n,m\n1,10,1\n2,20,none\nTotal,30,7\n";
  EXPECT_EQ(Cells(kFile, {.sum_row = "keep"}), "id: 1 2 'Total' | n: 10 20 30 | m: 1 _ 7");
  EXPECT_EQ(Cells(kFile, {.sum_row = "drop"}), "id: 1 2 | n: 10 20 | m: 1 _");
  EXPECT_EQ(Cells(kFile, {.sum_row = "drop"}, [](const std::string& name) { return name == "id"; }),
            "id: 1 2");
  EXPECT_EQ(Cells("n\n10\n20\n25\n", {.sum_row = "drop"}), "n: 10 20 25");
}

}  // namespace
}  // namespace walkman::table
