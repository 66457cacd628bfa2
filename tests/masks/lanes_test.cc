#include "masks/lanes.h"

#include <gtest/gtest.h>

#include "solver/random.h"

namespace walkman::masks {
namespace {

using Figures = std::vector<std::vector<double>>;  // For each site.

v1::Masking Answered(v1::Masking question, Figures figures) {
  Words total;
  for (std::vector<double>& own : figures) {
    LaneWriter writer({}, question, static_cast<int>(figures.size()));
    writer.Count(5, 3);
    writer.Reals(kLosses, own, true);
    const Words words = writer.Finish().value();
    total.resize(words.size());
    AddWords(words, total);
  }
  question.mutable_sums()->Assign(total.begin(), total.end());
  return question;
}

// Asks again for as long as the windows are too narrow.
std::vector<double> Totals(const Figures& figures, int& sweeps) {
  v1::Masking question;
  for (sweeps = 1;; ++sweeps) {
    question = Answered(question, figures);
    LaneReader reader({}, question, static_cast<int>(figures.size()));
    EXPECT_EQ(reader.Check(), absl::OkStatus());
    if (reader.Widen(question).value()) continue;
    EXPECT_EQ(reader.Count(0, 3), 5 * figures.size());
    std::vector<double> totals(figures[0].size());
    reader.Reals(kLosses, totals, true);
    EXPECT_TRUE(reader.read_all());
    return totals;
  }
}

TEST(Lanes, AddNumbersOfAnySizeWithNothingToTune) {
  for (uint64_t seed = 0; seed < 300; ++seed) {
    solver::Random random(seed);
    Figures figures(3 + random.Below(70));
    std::vector<Exact> wanted(4);
    std::vector<double> sizes(wanted.size());
    for (Exact& sum : wanted) {
      const double scale = std::pow(10, random.Below(600) - 300);
      for (std::vector<double>& own : figures) {
        sum.Add(own.emplace_back(scale * random.Normal()));
        sizes[own.size() - 1] += std::abs(own.back());
      }
    }
    int sweeps = 0;
    const std::vector<double> totals = Totals(figures, sweeps);
    for (size_t k = 0; k < totals.size(); ++k)
      ASSERT_NEAR(totals[k], wanted[k].Rounded(), 0x1p-32 * sizes[k]) << "seed " << seed;
    EXPECT_LE(sweeps, 6);
  }
}

TEST(Lanes, TheFullestSumOfTenThousandSitesDoesNotWrap) {
  const double most = std::nextafter(0.5, 0);
  int sweeps = 0;
  EXPECT_EQ(Totals(Figures(10'000, {most, -most, 0, 0x1p-100}), sweeps),
            (std::vector{10'000 * most, -10'000 * most, 0.0, 10'000 * 0x1p-100}));
  EXPECT_EQ(sweeps, 1);
}

TEST(Lanes, ASweepThatMustBeAskedAgainTellsNothing) {
  const Figures figures = {{0.25, 0.125}, {0.25, 1e30}, {0.25, 0.125}};
  const v1::Masking first = Answered({}, figures);
  const v1::Masking second = Answered({}, figures);
  EXPECT_EQ(first.sums(1), second.sums(1));
  for (int k = first.sums_size() - 5; k < first.sums_size(); ++k)
    EXPECT_NE(first.sums(k), second.sums(k));
}

TEST(Lanes, AGapHidesTheOtherSitesPartOfOneTotal) {
  int sweeps = 0;
  const std::vector<double> totals = Totals({{0.25, 1e-9}, {0.25, NAN}, {0.25, 0}}, sweeps);
  EXPECT_EQ(totals[0], 0.75);
  EXPECT_NE(totals[1], 1e-9);
}

TEST(Lanes, RefuseWhatIsNotEverySitesFiniteAnswer) {
  EXPECT_FALSE(LaneReader({}, Answered({}, {{0}, {HUGE_VAL}, {0}}), 3).Check().ok());
  EXPECT_FALSE(LaneReader({}, Answered({}, {{0}, {0}}), 3).Check().ok());
  v1::Masking uncancelled = Answered({}, {{0}, {0}, {0}});
  uncancelled.set_sums(0, 1);
  EXPECT_FALSE(LaneReader({}, uncancelled, 3).Check().ok());
  LaneWriter writer({}, {}, 3);
  writer.Count(8, 3);
  EXPECT_FALSE(writer.Finish().ok());
}

}  // namespace
}  // namespace walkman::masks
