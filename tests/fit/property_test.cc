#include "fit/run.h"

namespace walkman::testing {
namespace {

TEST(Property, RandomProblemsAgreeWithThePooledSolver) {
  for (uint64_t seed = 0; seed < 300 && !HasFailure(); ++seed) {
    SCOPED_TRACE(absl::StrCat("seed ", seed));
    RandomProblem problem(seed);
    const v1::Result result = Fit(problem.job, SitesOf(problem.data), problem.topology);
    ExpectPooled(result, problem.data, problem.job);
    if (result.update() != "newton") continue;
    problem.job.set_update(v1::Job::PROX);
    ExpectPooled(Fit(problem.job, SitesOf(problem.data), problem.topology), problem.data,
                 problem.job);
  }
}

TEST(Property, OptimalityBoundsTheErrorAtALooseTolerance) {
  for (uint64_t seed = 300; seed < 400; ++seed) {
    RandomProblem problem(seed);
    problem.job.set_tol(1e-4);
    const v1::Result result = Fit(problem.job, SitesOf(problem.data), problem.topology);
    ASSERT_EQ(result.state(), v1::CONVERGED) << "seed " << seed;
    EXPECT_LE(result.optimality(), 1e-4);
    EXPECT_LT(DistanceFrom(PooledFit(problem.data, problem.job), result, problem.data), 2e-3)
        << "seed " << seed;
  }
}

// Among these are sites of a few rows whose curvature at their own copy is far more than at x.
TEST(Property, GradientStepsOnLogisticModelsDoNotDrift) {
  for (uint64_t seed = 0; seed < 900 && !HasFailure(); ++seed) {
    RandomProblem problem(seed);
    if (problem.shape.model != v1::Job::LOGISTIC || problem.data.sites < 14) continue;
    SCOPED_TRACE(absl::StrCat("seed ", seed));
    problem.job.clear_walk();
    problem.job.set_metric(v1::Job::FULL);
    problem.job.set_update(v1::Job::GRADIENT);
    problem.job.set_max_hops(600 * problem.data.sites);
    ExpectPooled(Fit(problem.job, SitesOf(problem.data), problem.topology), problem.data,
                 problem.job);
  }
}

TEST(Property, TokensOnlyFollowArcs) {
  const Shape shape{.site_rows = std::vector(9, 15)};
  const auto sites = SitesOf(MakeDataset(shape, 1));
  solver::Graph graph(9);
  for (int k = 0; k < 9; ++k) graph.AddArc(k, (k + 1) % 9);
  graph.AddArc(2, 7, 5);
  graph.AddArc(8, 4, 0.2);
  for (const auto walk :
       {v1::Job::SWEEP, v1::Job::UNIFORM, v1::Job::MAX_DEGREE, v1::Job::METROPOLIS}) {
    v1::Job job = JobFor(shape);
    job.set_walk(walk);
    int last = -1;
    uint64_t hops = 0;
    const auto result =
        agent::RunInProcess(job, sites, graph, [&](const v1::Token&, int holder, const auto&) {
          EXPECT_TRUE(last < 0 || graph.HasArc(last, holder)) << last << " to " << holder;
          last = holder;
          return ++hops > 0;
        });
    ASSERT_TRUE(result.ok());
    EXPECT_EQ(result->state(), v1::CONVERGED);
    EXPECT_EQ(result->hops(), hops);
  }
}

TEST(Property, TheDiagonalMetricSendsNothingOfSizePSquared) {
  const Shape shape{.model = v1::Job::LOGISTIC, .site_rows = {400, 400}, .columns = 60};
  v1::Job job = JobFor(shape);
  job.set_metric(v1::Job::DIAGONAL);
  size_t largest = 0;
  const v1::Result result = Fit(job, SitesOf(MakeDataset(shape, 1)), "complete",
                                [&](const v1::Token& token, int, const auto&) {
                                  const size_t bins = token.tour().scores().ByteSizeLong();
                                  largest = std::max(largest, token.ByteSizeLong() - bins);
                                  return true;
                                });
  EXPECT_EQ(result.state(), v1::CONVERGED);
  EXPECT_LT(largest, 60 * 12 * sizeof(double));
  EXPECT_FALSE(result.coefficients(1).has_std_error());
  EXPECT_NE(result.notes(0).find("no standard errors"), std::string::npos);
}

}  // namespace
}  // namespace walkman::testing
