// Hard data has a right answer or a named cause.
#include <gmock/gmock.h>

#include "fit/run.h"

namespace walkman::testing {
namespace {

using ::testing::Contains;
using ::testing::HasSubstr;
using v1::Job;

class HardData : public ::testing::TestWithParam<std::tuple<Job::Model, Job::Metric>> {
 protected:
  Dataset Make(Shape shape) {
    shape.model = std::get<0>(GetParam());
    job_ = JobFor(shape);
    job_.set_metric(std::get<1>(GetParam()));
    return MakeDataset(shape, 11);
  }

  void Check(const Dataset& data) { ExpectPooled(Fit(job_, SitesOf(data)), data, job_); }

  Job job_;
};

TEST_P(HardData, ScalesFromAMillionthToAMillion) {
  Dataset data = Make({});
  for (Row& row : data.rows) row.x[0] *= 1e-6, row.x[1] = 1e6 * (row.x[1] + 1e3);
  Check(data);
}

TEST_P(HardData, AnOutlierOfTenThousandDeviations) {
  Dataset data = Make({});
  data.rows[5].x[0] = 1e4;
  data.rows[50].x[1] = -1e4;
  Check(data);
}

TEST_P(HardData, SitesOfOneRowBesideOneOfAHundredThousand) {
  Check(Make({.site_rows = {1, 100'000, 1, 1}, .columns = 2}));
}

TEST_P(HardData, OneAgent) { Check(Make({.site_rows = {90}})); }

TEST_P(HardData, TwoAgents) { Check(Make({.site_rows = {45, 45}})); }

TEST_P(HardData, SitesWithNoRowsInAnyPosition) {
  for (const std::vector<int>& rows : {std::vector{0, 90}, {90, 0}, {0, 45, 0, 45, 0}}) {
    const Dataset data = Make({.site_rows = rows});
    const v1::Result result = Fit(job_, SitesOf(data), "ring");
    ExpectPooled(result, data, job_);
    EXPECT_THAT(result.notes(), Contains(HasSubstr("no usable rows at: site0")));
  }
}

TEST_P(HardData, SitesSortedByTheirTarget) {
  Dataset data = Make({.site_rows = {50, 50, 50, 50}});
  std::ranges::stable_sort(data.rows, {}, &Row::y);
  for (size_t k = 0; k < data.rows.size(); ++k) data.rows[k].site = static_cast<int>(k / 50);
  Check(data);
}

TEST_P(HardData, MoreColumnsThanRowsWithAPenalty) {
  const Dataset data = Make({.site_rows = {8, 9, 10}, .columns = 40});
  job_.set_l1(0.03);
  Check(data);
  job_.set_l2(0.05);
  Check(data);
}

TEST_P(HardData, AConstantColumnIsNamedAndHeldAtZero) {
  Dataset data = Make({});
  const std::vector<double> without = PooledFit(data, job_);
  for (Row& row : data.rows) row.x.push_back(0.1);
  job_.add_features("x4");
  v1::Result result = Fit(job_, SitesOf(data));
  ASSERT_EQ(result.state(), v1::CONVERGED);
  EXPECT_TRUE(result.coefficients(4).aliased());
  EXPECT_THAT(result.notes(), Contains(HasSubstr("constant, so held at zero: x4")));
  EXPECT_NEAR(result.coefficients(1).estimate(), without[1], 1e-6);
}

TEST_P(HardData, ABetaOrRelaxationThatDivergesIsBackedOff) {
  const Dataset data = Make({.site_shift = 2});
  job_.set_update(Job::GRADIENT);
  job_.set_beta(0.01);
  job_.set_relaxation(1.95);
  Check(data);
}

INSTANTIATE_TEST_SUITE_P(, HardData,
                         ::testing::Combine(::testing::Values(Job::LINEAR, Job::LOGISTIC,
                                                              Job::POISSON),
                                            ::testing::Values(Job::METRIC_AUTO, Job::DIAGONAL)));

TEST(HardCause, TheLaterOfCollinearColumnsIsNamed) {
  Dataset data = MakeDataset({.decades = 3}, 2);
  Job job = JobFor({});
  const std::vector<double> without = PooledFit(data, job);
  for (Row& row : data.rows) row.x.push_back(3 * row.x[0] - row.x[2] + 7);
  job.add_features("x4");
  const v1::Result result = Fit(job, SitesOf(data));
  ASSERT_EQ(result.state(), v1::CONVERGED);
  EXPECT_THAT(result.notes(), Contains("collinear with earlier columns, so held at zero: x4"));
  EXPECT_TRUE(result.coefficients(4).aliased());
  EXPECT_EQ(result.residual_df(), 120 - 4);
  for (int k = 0; k < 4; ++k) EXPECT_NEAR(result.coefficients(k).estimate() / without[k], 1, 1e-6);
}

TEST(HardCause, MoreColumnsThanRowsWithoutAPenalty) {
  const Shape shape{.site_rows = {4, 5}, .columns = 20};
  const v1::Result result = Fit(JobFor(shape), SitesOf(MakeDataset(shape, 2)));
  EXPECT_EQ(result.state(), v1::CONVERGED) << result.message();
  EXPECT_THAT(result.notes(), Contains(HasSubstr("more columns than rows")));
  EXPECT_EQ(std::ranges::count_if(result.coefficients(), &v1::Coefficient::aliased), 21 - 9);
  EXPECT_LT(result.quality().deviance(), 1e-9);
}

TEST(HardCause, SeparationIsNeverCalledConverged) {
  for (uint64_t seed = 0; seed < 36; ++seed) {
    SCOPED_TRACE(absl::StrCat("seed ", seed));
    const int kind = seed % 3;
    const Shape shape{.model = kind == 2 ? Job::POISSON : Job::LOGISTIC,
                      .site_rows = std::vector<int>(1 + seed % 5, 60)};
    Dataset data = MakeDataset(shape, seed);
    for (size_t k = 0; k < data.rows.size(); ++k) {
      Row& row = data.rows[k];
      if (kind == 0) row.y = row.x[0] + row.x[1] > data.rows[0].x[0] + data.rows[0].x[1] ? 1 : 0;
      // Otherwise only a rare group is separated.
      if (kind != 0) row.x[1] = k % 20 == 0 ? 1 : 0;
      if (kind != 0 && k % 20 == 0) row.y = 0;
    }
    Job job = JobFor(shape);
    if (seed >= 18) job.set_metric(Job::DIAGONAL);
    const v1::Result result = Fit(job, SitesOf(data));
    EXPECT_EQ(result.state(), v1::SEPARATED) << result.message();
    EXPECT_THAT(result.message(), ::testing::AllOf(HasSubstr("x2"), HasSubstr("--l2")));
    std::vector<std::string> infinite;
    for (const v1::Coefficient& c : result.coefficients()) {
      if (c.infinite()) infinite.push_back(c.name());
    }
    const bool has_limits = kind != 0 && seed < 18;
    EXPECT_EQ(result.coefficients_size(), has_limits ? 4 : 0);
    EXPECT_EQ(infinite, std::vector<std::string>(has_limits ? 1 : 0, "x2"));
    job.set_l2(0.001);
    ExpectPooled(Fit(job, SitesOf(data)), data, job);
  }
}

TEST(HardCause, NearSeparationHasItsAnswer) {
  const Shape shape{.model = Job::LOGISTIC, .site_rows = {100, 100, 100}, .columns = 2};
  Dataset data = MakeDataset(shape, 5);
  solver::Random random(5);
  for (Row& row : data.rows) row.y = row.x[0] - row.x[1] + 0.05 * random.Normal() > 0 ? 1 : 0;
  Job job = JobFor(shape);
  ASSERT_GT(PooledFit(data, job).at(1), 15);
  ExpectPooled(Fit(job, SitesOf(data)), data, job);
  job.set_metric(Job::DIAGONAL);
  ExpectPooled(Fit(job, SitesOf(data)), data, job);
}

TEST(HardCause, ExactAndEmptyRelationsConverge) {
  Dataset data = MakeDataset({}, 4);
  for (Row& row : data.rows) row.y = 2 + 3 * row.x[0];
  EXPECT_THAT(EstimatesOf(Fit(JobFor({}), SitesOf(data))),
              ::testing::Pointwise(::testing::DoubleNear(1e-7), {2.0, 3.0, 0.0, 0.0}));
  for (Row& row : data.rows) row.y = 5;
  const v1::Result flat = Fit(JobFor({}), SitesOf(data));
  EXPECT_EQ(flat.state(), v1::CONVERGED);
  EXPECT_THAT(EstimatesOf(flat),
              ::testing::Pointwise(::testing::DoubleNear(1e-12), {5.0, 0.0, 0.0, 0.0}));
}

TEST(HardCause, PlainSaysThatItDiverged) {
  Job job = JobFor({});
  job.set_plain(true);
  job.set_update(Job::GRADIENT);
  job.set_beta(0.01);
  const v1::Result result = Fit(job, SitesOf(MakeDataset({}, 1)));
  EXPECT_EQ(result.state(), v1::DIVERGED);
  EXPECT_THAT(result.message(), HasSubstr("--beta"));
}

TEST(HardCause, ALimitIsNamedAndKept) {
  Job job = JobFor({});
  job.set_tol(0);
  for (const int limit : {1, 2, 5, 17, 300}) {
    job.set_max_hops(limit);
    const v1::Result result = Fit(job, SitesOf(MakeDataset({}, 1)));
    EXPECT_EQ(result.state(), v1::MAX_HOPS);
    EXPECT_EQ(result.hops(), limit);
  }
  job.clear_max_hops();
  job.set_tol(1e-30);
  EXPECT_EQ(Fit(job, SitesOf(MakeDataset({}, 1))).state(), v1::STALLED);
}

}  // namespace
}  // namespace walkman::testing
