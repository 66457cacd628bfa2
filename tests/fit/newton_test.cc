// --update newton: when it is chosen, how few sweeps it takes, and what it does when a step fails.
#include <gmock/gmock.h>

#include "fit/line_search.h"
#include "fit/run.h"
#include "model/job.h"

namespace walkman::testing {
namespace {

using ::testing::HasSubstr;
using v1::Job;

double SweepsOf(const v1::Result& result) {
  return static_cast<double>(result.hops()) / (result.agents() - 1);
}

TEST(Newton, IsTheDefaultUnlessAFlagBelongsToAnotherUpdate) {
  const Shape shape{.model = Job::LOGISTIC};
  const auto sites = SitesOf(MakeDataset(shape, 1));
  EXPECT_EQ(Fit(JobFor(shape), sites).update(), "newton");
  const std::pair<const char*, void (*)(Job&)> flags[] = {
      {"--beta", [](Job& job) { job.set_beta(2); }},
      {"--relaxation", [](Job& job) { job.set_relaxation(1.2); }},
      {"--walk", [](Job& job) { job.set_walk(Job::UNIFORM); }},
      {"--plain", [](Job& job) { job.set_plain(true); }},
      {"--metric", [](Job& job) { job.set_metric(Job::IDENTITY); }},
      {"--penalty", [](Job& job) { job.set_l1(0.01), job.set_penalty(Job::MCP); }}};
  for (const auto& [flag, set] : flags) {
    Job job = JobFor(shape);
    set(job);
    EXPECT_EQ(Fit(job, sites).update(), "prox") << flag;
    job.set_update(Job::NEWTON);
    EXPECT_THAT(MessageOf(model::ValidateJob(job)), HasSubstr(flag));
  }
}

TEST(Newton, AskedForByNameIsRefusedByASiteThatSendsNoCrossProducts) {
  auto sites = SitesOf(MakeDataset({}, 1));
  sites[1].policy.diagonal_only = true;
  Job job = JobFor({});
  EXPECT_EQ(Fit(job, sites).update(), "quasi-newton");
  job.set_update(Job::NEWTON);
  EXPECT_THAT(Fit(job, sites).message(), HasSubstr("--update newton is refused by a site"));
}

TEST(Newton, TakesAFewSweepsWhateverTheSites) {
  for (const auto& [model, l1, most] : {std::tuple(Job::LINEAR, 0.0, 3.1),
                                        {Job::LINEAR, 0.05, 3.1},
                                        {Job::LOGISTIC, 0.0, 9},
                                        {Job::POISSON, 0.0, 9},
                                        {Job::LOGISTIC, 0.02, 10}}) {
    for (uint64_t seed = 0; seed < 10; ++seed) {
      Shape shape{.model = model, .site_rows = std::vector(20, 1), .columns = 8, .site_shift = 1};
      shape.site_rows[3] = 400;
      const Dataset data = MakeDataset(shape, seed);
      Job job = JobFor(shape);
      job.set_l1(l1);
      const v1::Result result = Fit(job, SitesOf(data));
      ExpectPooled(result, data, job);
      EXPECT_LE(SweepsOf(result), most) << Job::Model_Name(model) << ", seed " << seed;
      EXPECT_EQ(result.depth(), result.hops());
    }
  }
}

TEST(Newton, StepsBackFromAnOvershootAndEvenAnOverflow) {
  for (const double count : {300.0, 1e9}) {
    const Shape shape{.model = Job::POISSON, .site_rows = {1500, 1500}, .columns = 2};
    Dataset data = MakeDataset(shape, 3);
    for (Row& row : data.rows) row.x[1] = 0;
    data.rows[5].x[1] = 1;
    data.rows[5].y = count;
    int steps_back = 0;
    const v1::Result result = Fit(JobFor(shape), SitesOf(data), "complete",
                                  [&](const v1::Token& token, int, const auto&) {
                                    steps_back += token.tour().newton().steps_back() > 0 ? 1 : 0;
                                    return true;
                                  });
    ExpectPooled(result, data, JobFor(shape));
    EXPECT_GT(steps_back, 0);
    EXPECT_LT(SweepsOf(result), 40) << count;
  }
}

TEST(Newton, FitsSitesThatEachHaveOneClass) {
  const Shape shape{.model = Job::LOGISTIC, .site_rows = {100, 100}};
  Dataset data = MakeDataset(shape, 4);
  for (Row& row : data.rows) row.site = static_cast<int>(row.y);
  ExpectPooled(Fit(JobFor(shape), SitesOf(data)), data, JobFor(shape));
}

TEST(Newton, EndsAtTheHopLimitWithAMeasuredEstimate) {
  for (const int sites : {1, 2, 7}) {
    const Shape shape{.model = Job::LOGISTIC, .site_rows = std::vector(sites, 60)};
    for (const int tokens : {1, 4}) {
      Job job = JobFor(shape);
      job.set_tol(0);
      job.set_max_hops(101);
      job.set_tokens(tokens);
      const v1::Result result = Fit(job, SitesOf(MakeDataset(shape, 1)));
      EXPECT_EQ(result.state(), v1::MAX_HOPS);
      EXPECT_EQ(result.hops(), 101);
      EXPECT_LT(result.optimality(), 1e-10) << sites << " sites";
    }
  }
}

TEST(Newton, ALassoSendsTheCrossProductsOfTheCoefficientsInPlay) {
  const Shape shape{.model = Job::LOGISTIC, .site_rows = {200, 200}, .columns = 60};
  const Dataset data = MakeDataset(shape, 2);
  Job job = JobFor(shape);
  job.set_l1(0.06);
  int last = 0;
  const v1::Result result =
      Fit(job, SitesOf(data), "complete", [&](const v1::Token& token, int, const auto&) {
        last = token.tour().curvature_size();
        return true;
      });
  ExpectPooled(result, data, job);
  EXPECT_GT(last, 61);
  EXPECT_LT(last, 61 * 62 / 2 / 3);
}

TEST(Newton, OnlyStepsOnWellSeparatedColumnsMakeDoWithSinglePrecision) {
  const Shape shape{.model = Job::LOGISTIC, .site_rows = {200, 200}};
  for (const double apart : {1.0, 1e-3}) {
    Dataset data = MakeDataset(shape, 2);
    for (Row& row : data.rows) row.x[1] = row.x[0] + apart * row.x[1];
    int rough = 0;
    const v1::Result result = Fit(
        JobFor(shape), SitesOf(data), "complete", [&](const v1::Token& token, int, const auto&) {
          rough += token.tour().rough_curvature().empty() ? 0 : 1;
          EXPECT_FALSE(token.tour().certify() && token.tour().curvature().empty());
          return true;
        });
    ExpectPooled(result, data, JobFor(shape));
    EXPECT_EQ(rough > 0, apart == 1);
  }
}

TEST(Newton, AZeroOutOfPlayIsLooseIfTheStepCouldFreeIt) {
  v1::Newton question;
  question.add_in_play(0);
  const fit::Packing packing(3, question);
  const solver::Penalty penalty({.scales = Eigen::Vector3d(0, 1, 1), .l1 = 1});
  const solver::Metric curvature = packing.Unpack(Eigen::Vector3d(4, 9, 9));
  // The step is 0.02 long in the Hessian, so a gradient may change by 0.06.
  EXPECT_THAT(fit::LooseZeros(Eigen::Vector3d(0.01, 0, 0), Eigen::Vector3d(0, -0.95, 0.93),
                              curvature, packing, penalty),
              ::testing::ElementsAre(1));
}

TEST(Newton, FindsTheLeadingDirectionEvenWhereTwoVariancesAreClose) {
  const Shape shape{.model = Job::NNPCA, .site_rows = {2, 2}, .columns = 2};
  Dataset data = MakeDataset(shape, 0);
  const std::vector<double> cells[] = {{1, 0}, {0, 0.9995}, {0.02, 0.02}, {0, 0}};
  for (int k = 0; k < 4; ++k) data.rows[k].x = cells[k];
  const v1::Result result = Fit(JobFor(shape), SitesOf(data));
  ASSERT_EQ(result.state(), v1::CONVERGED) << result.message();
  const double angle = std::atan2(2 * 0.0004, 1 - 0.9995 * 0.9995) / 2;
  EXPECT_NEAR(result.coefficients(1).estimate(), std::sin(angle), 1e-7);
  EXPECT_LT(SweepsOf(result), 100) << "the power method alone would take over 10,000";
}

}  // namespace
}  // namespace walkman::testing
