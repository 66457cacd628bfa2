// Near collinearity, filler cells and separation, each with the answer that it must have.
#include <gmock/gmock.h>

#include <algorithm>
#include <array>
#include <numeric>

#include "absl/strings/str_format.h"
#include "fit/run.h"
#include "solver/regularizer.h"
#include "support/seeds.h"

namespace walkman::testing {
namespace {

using ::testing::HasSubstr;
using ::testing::Not;
using v1::Job;

// x2 is x1 plus a millionth of what it was, and so the answer follows from that of the plain data.
struct CloseColumns {
  explicit CloseColumns(const Shape& shape, uint64_t seed = 3)
      : data(MakeDataset(shape, seed)), job(JobFor(shape)) {
    expected = PooledFit(data, job);
    for (Row& row : data.rows) row.x[1] = row.x[0] + 1e-6 * row.x[1];
    expected[2] *= 1e6;
    expected[1] -= expected[2];
  }

  Dataset data;
  Job job;
  std::vector<double> expected;
};

TEST(NearLimits, ColumnsThatDifferByOnePartInAMillionAreKeptWithTheirErrors) {
  for (const Job::Model model : {Job::LINEAR, Job::LOGISTIC, Job::POISSON}) {
    const Shape shape{.model = model};
    const CloseColumns close(shape);
    const v1::Result result = Fit(close.job, SitesOf(close.data));
    const v1::Result plain = Fit(close.job, SitesOf(MakeDataset(shape, 3)));
    ASSERT_EQ(result.state(), v1::CONVERGED) << result.message();
    for (int k = 0; k < 4; ++k) EXPECT_NEAR(EstimatesOf(result)[k] / close.expected[k], 1, 1e-6);
    EXPECT_NEAR(result.coefficients(2).std_error() / plain.coefficients(2).std_error(), 1e6, 1);
    EXPECT_NEAR(result.coefficients(0).std_error() / plain.coefficients(0).std_error(), 1, 1e-6);
  }
}

TEST(NearLimits, SoAreThoseOfASparseFile) {
  CloseColumns close({});
  std::string text;
  for (const Row& row : close.data.rows) {
    absl::StrAppendFormat(&text, "%.17g 1:%.17g 2:%.17g 3:%.17g\n", row.y, row.x[0], row.x[1],
                          row.x[2]);
  }
  const v1::Result result = Fit(JobOf(Job::LINEAR, ""), SitesWith({text}));
  ASSERT_EQ(result.state(), v1::CONVERGED) << result.message();
  EXPECT_LT(DistanceFrom(close.expected, result, close.data), 1e-6);
}

TEST(NearLimits, TheDiagonalMetricDoesNotMissTheirFlatDirection) {
  CloseColumns close({});
  close.job.set_metric(Job::DIAGONAL);
  const v1::Result result = Fit(close.job, SitesOf(close.data));
  ASSERT_EQ(result.state(), v1::CONVERGED) << result.message();
  EXPECT_LT(DistanceFrom(close.expected, result, close.data), 1e-6);
}

// No penalty. Unless `error` is zero, its prox is wrong.
struct NoPenalty final : solver::Regularizer {
  explicit NoPenalty(double error) : error(error) {}
  double Value(const solver::Vector& /*x*/) const override { return 0; }
  solver::Vector Prox(const solver::Vector& centre,
                      const solver::Vector& /*stiffness*/) const override {
    return centre.array() + error;
  }
  double error;
};

v1::Result FitWithOwnProx(const Dataset& data, int sweeps, double error = 0,
                          const agent::HopObserver& observe = {}) {
  Job job = JobFor({});
  job.set_regularizer("none");
  job.set_tol(1e-5);
  job.set_max_hops(int64_t{sweeps} * data.sites);
  std::vector<model::SiteOptions> sites = SitesOf(data);
  for (auto& site : sites)
    site.extensions.regularizers["none"] = std::make_shared<NoPenalty>(error);
  return Fit(job, sites, "complete", observe);
}

TEST(NearLimits, NorDoesACustomRegularizersCertificate) {
  uint32_t most_steps_back = 0;
  const auto observe = [&](const v1::Token& token, int /*holder*/, const auto& /*walkers*/) {
    most_steps_back = std::max(most_steps_back, token.tour().newton().steps_back());
    return true;
  };
  // Rounding decides whether it gives up or crawls on along the flat direction.
  for (const uint64_t seed : {2, 3, 22}) {
    EXPECT_THAT(FitWithOwnProx(CloseColumns({}, seed).data, 1500, 0, observe).state(),
                ::testing::AnyOf(v1::STALLED, v1::MAX_HOPS));
  }
  EXPECT_LT(most_steps_back, 12) << "a step ran away along that direction";
  const Dataset data = MakeDataset({}, 3);
  const v1::Result result = FitWithOwnProx(data, 1500);
  ASSERT_EQ(result.state(), v1::CONVERGED);
  EXPECT_LT(DistanceFrom(PooledFit(data, JobFor({})), result, data), 1e-5);
}

TEST(NearLimits, AFitWhoseEveryStepIsTakenBackStalls) {
  EXPECT_EQ(FitWithOwnProx(MakeDataset({}, 3), 50'000, 100).state(), v1::STALLED);
}

TEST(NearLimits, NorDoesThatOfAComponentWhoseRivalIsNearlyAsLarge) {
  // The eigenvalues are 2.004 along (1, 1) and 2 along (1, -1).
  Dataset data{1, {{0, {1, 1}}, {0, {1, -1}}}};
  data.rows[0].weight = 1.002;
  Job job = JobFor({.model = Job::NNPCA, .columns = 2, .weights = true});
  job.set_tol(1e-4);
  const v1::Result result = Fit(job, SitesOf(data));
  ASSERT_EQ(result.state(), v1::CONVERGED) << result.message();
  EXPECT_NEAR(EstimatesOf(result)[0], std::sqrt(0.5), 1e-4);
}

TEST(NearLimits, AQuarticInCalendarYearIsKeptAndAnExactDifferenceIsNot) {
  const Shape shape{.columns = 4};
  Dataset centred = MakeDataset(shape, 4);
  Dataset raw = centred;
  for (size_t k = 0; k < raw.rows.size(); ++k) {
    for (int j = 0; j < 4; ++j) {
      centred.rows[k].x[j] = std::pow(static_cast<double>(k % 31) - 15, j + 1);
      raw.rows[k].x[j] = std::pow(1990 + k % 31, j + 1);
    }
  }
  const v1::Result result = Fit(JobFor(shape), SitesOf(raw));
  const v1::Result expected = Fit(JobFor(shape), SitesOf(centred));
  ASSERT_EQ(result.state(), v1::CONVERGED) << result.message();
  EXPECT_NEAR(EstimatesOf(result)[4] / EstimatesOf(expected)[4], 1, 1e-5);
  EXPECT_NEAR(result.coefficients(4).std_error() / expected.coefficients(4).std_error(), 1, 1e-5);

  for (size_t k = 0; k < raw.rows.size(); ++k) {
    const double admitted = 1.7e9 + static_cast<double>(k * k * 977 % 30'000'000);
    const double wait = 0.1 * static_cast<double>(k % 17);
    raw.rows[k].x = {admitted, admitted + wait, wait, centred.rows[k].x[0]};
  }
  EXPECT_THAT(Fit(JobFor(shape), SitesOf(raw)).notes(),
              ::testing::ElementsAre("collinear with earlier columns, so held at zero: x3"));
}

// After some of the columns comes a sum of multiples of those so far, with 15 digits.
std::vector<bool> InsertSums(Dataset& data, solver::Random& random) {
  std::vector<bool> inserted;
  for (int left = data.columns(); left > 0; --left) {
    inserted.push_back(false);
    while (random.Uniform() < 0.4) {
      std::vector<double> multiples(inserted.size());
      std::ranges::transform(inserted, multiples.begin(),
                             [&](bool sum) { return sum ? 0 : 1 + random.Below(3); });
      for (Row& row : data.rows) {
        const double sum =
            std::inner_product(multiples.begin(), multiples.end(), row.x.begin(), 1.0);
        row.x.insert(row.x.begin() + std::ssize(inserted),
                     std::stod(absl::StrFormat("%.15g", sum)));
      }
      inserted.push_back(true);
    }
  }
  return inserted;
}

TEST(NearLimits, AnAliasedColumnTakesNoLaterOneWithIt) {
  for (uint64_t seed = 0; seed < FromEnvironment("SEEDS", 60); ++seed) {
    SCOPED_TRACE(seed);
    solver::Random random(seed);
    Shape shape{.model = std::array{Job::LINEAR, Job::LOGISTIC, Job::POISSON}[seed % 3],
                .site_rows = {60, 80, 100 << random.Below(5)},
                .columns = 6,
                .decades = static_cast<double>(random.Below(3)),
                .weights = seed % 2 == 0};
    Dataset data = MakeDataset(shape, seed);
    const Dataset plain = data;
    const std::vector<double> expected = PooledFit(plain, JobFor(shape));
    const std::vector<bool> inserted = InsertSums(data, random);
    shape.columns = data.columns();
    v1::Result result = Fit(JobFor(shape), SitesOf(data));
    ASSERT_EQ(result.state(), v1::CONVERGED) << result.message();
    for (int j = data.columns(); j > 0; --j) {
      ASSERT_EQ(result.coefficients(j).aliased(), inserted[j - 1]) << "x" << j;
      if (inserted[j - 1]) result.mutable_coefficients()->DeleteSubrange(j, 1);
    }
    EXPECT_LT(DistanceFrom(expected, result, plain), 1e-6);
  }
}

TEST(NearLimits, AFillerCellIsNoSeparation) {
  const Shape shape{.model = Job::LOGISTIC};
  for (const double filler : {9999999999.0, -99999999.0, 1e15}) {
    for (const double y : {0, 1}) {
      SCOPED_TRACE(absl::StrCat(filler, " in class ", y));
      Dataset data = MakeDataset(shape, 6);
      Dataset rest = data;
      rest.rows.erase(rest.rows.begin());
      data.rows[0].x[0] = filler;
      data.rows[0].y = y;
      // The row is either on its right side and counts for nothing, or holds the slope at zero.
      std::vector<double> expected = PooledFit(rest, JobFor(shape));
      if ((expected[1] * filler > 0) != (y == 1)) {
        for (Row& row : rest.rows) row.x.erase(row.x.begin());
        expected = PooledFit(rest, JobFor({.model = Job::LOGISTIC, .columns = 2}));
        expected.insert(expected.begin() + 1, 0);
      }
      const v1::Result result = Fit(JobFor(shape), SitesOf(data));
      ASSERT_EQ(result.state(), v1::CONVERGED) << result.message();
      EXPECT_THAT(EstimatesOf(result), ::testing::Pointwise(::testing::DoubleNear(1e-5), expected));
    }
  }
}

TEST(NearLimits, AFillerCellThatHoldsTheSlopeStillLeavesACertificate) {
  const Shape shape{.model = Job::LOGISTIC};
  for (uint64_t seed = 0; seed < 20; ++seed) {
    Dataset data = MakeDataset(shape, seed);
    data.rows[0].x[0] = 1e15;
    data.rows[0].y = static_cast<double>(seed % 2);
    EXPECT_EQ(Fit(JobFor(shape), SitesOf(data)).state(), v1::CONVERGED) << "seed " << seed;
  }
}

TEST(NearLimits, TheLevelThatSeparatesIsNamedEvenIfItIsTheReference) {
  for (const Job::Metric metric : {Job::FULL, Job::DIAGONAL}) {
    for (const Job::Model model : {Job::LOGISTIC, Job::POISSON}) {
      for (const std::string culprit : {"control", "high", "low"}) {
        std::string text = "age,arm,y\n";
        for (int k = 0; k < 90; ++k) {
          const char* arm = k % 3 == 0 ? "control" : k % 3 == 1 ? "high" : "low";
          absl::StrAppend(&text, 20 + k * 7 % 50, ",", arm, ",",
                          arm != culprit && k % 5 < 2 ? 1 : 0, "\n");
        }
        Job job = JobOf(model);
        job.set_metric(metric);
        EXPECT_THAT(Fit(job, SitesWith({text})).message(),
                    HasSubstr("perfect separation: arm=" + culprit + " can"));
      }
    }
  }
}

TEST(NearLimits, AThresholdWithTiesSeparatesButNotOnceOneRowCrossesIt) {
  std::string text = "dose,age,y\n";
  for (int k = 0; k < 90; ++k) {
    const int dose = k % 9;
    absl::StrAppend(&text, 1.5 * dose, ",", 20 + k * 7 % 50, ",", dose == 5 ? k % 2 : dose / 6,
                    "\n");
  }
  EXPECT_THAT(Fit(JobOf(Job::LOGISTIC), SitesWith({text})).message(),
              ::testing::AllOf(HasSubstr("separation: dose can"), Not(HasSubstr("age"))));
  EXPECT_EQ(Fit(JobOf(Job::LOGISTIC), SitesWith({text + "7.501,45,0\n"})).state(), v1::CONVERGED);
}

TEST(NearLimits, NonNegativeLassosOfSixHundredColumnsConverge) {
  for (uint64_t seed = 0; seed < 2; ++seed) {
    const Shape shape{.site_rows = {70, 70, 70}, .columns = 600, .correlation = 0.9};
    const Dataset data = MakeDataset(shape, seed);
    Job job = JobFor(shape);
    job.set_l1(0.01);
    job.set_non_negative(true);
    const v1::Result result = Fit(job, SitesOf(data));
    ASSERT_EQ(result.state(), v1::CONVERGED) << result.message();
    const PooledAnswer pooled = PooledFitFrom(EstimatesOf(result), data, job);
    EXPECT_LT(DistanceFrom(pooled.estimates, result, data), 1e-7);
  }
}

TEST(NearLimits, CopiesOfAColumnUnderALassoHaveManyAnswersAndOneIsCertified) {
  for (const Job::Metric metric : {Job::FULL, Job::DIAGONAL}) {
    Dataset data = MakeDataset({}, 8);
    Job job = JobFor({});
    job.set_l1(0.01);
    job.set_metric(metric);
    const std::vector<double> single = PooledFit(data, job);
    for (Row& row : data.rows) row.x.push_back(row.x[0]);
    job.add_features("x4");
    const v1::Result result = Fit(job, SitesOf(data));
    ASSERT_EQ(result.state(), v1::CONVERGED) << result.message();
    EXPECT_NEAR(EstimatesOf(result)[1] + EstimatesOf(result)[4], single[1], 1e-7);
  }
}

}  // namespace
}  // namespace walkman::testing
