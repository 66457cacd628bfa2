// CONVERGED is never wrong, however hard the problem.
#include <gmock/gmock.h>

#include <map>

#include "absl/strings/str_format.h"
#include "fit/run.h"
#include "support/seeds.h"

namespace walkman::testing {
namespace {

// SEEDS=10000 is the long run. FIRST_SEED=17 SEEDS=1 replays one, and VERBOSE=1 lists each.
TEST(Bound, NoConvergedFitOfAHardProblemIsFarFromThePooledOne) {
  const uint64_t first = FromEnvironment("FIRST_SEED", 0);
  const uint64_t count = FromEnvironment("SEEDS", 100);
  std::map<std::string, uint64_t> states;
  std::pair<double, uint64_t> worst;
  for (uint64_t seed = first; seed < first + count; ++seed) {
    const HardProblem problem(seed);
    const v1::Job& job = problem.job;
    v1::Job shown = job;
    shown.clear_features();
    const v1::Result result = Fit(job, SitesOf(problem.data), problem.topology);
    const std::string about =
        absl::StrFormat("seed %d: %s after %d hops a site;%s; %d columns; %s", seed,
                        v1::State_Name(result.state()), result.hops() / problem.data.sites,
                        problem.hardship, problem.shape.columns, shown.ShortDebugString());
    if (FromEnvironment("VERBOSE", 0) != 0) std::puts(about.c_str());
    ++states[v1::State_Name(result.state())];
    if (result.state() == v1::SEPARATED) {
      EXPECT_THAT(PooledFit(problem.data, job), ::testing::IsEmpty()) << about;
    }
    if (result.state() != v1::CONVERGED) continue;
    const PooledAnswer pooled = PooledFitFrom(EstimatesOf(result), problem.data, job);
    const double distance = DistanceFrom(pooled.estimates, result, problem.data, pooled.rounding);
    EXPECT_LE(distance, 100 * job.tol()) << about;
    worst = std::max(worst, std::pair(distance / job.tol(), seed));
  }
  std::printf("%s; the worst error is %.3g times --tol, at seed %s\n",
              ::testing::PrintToString(states).c_str(), worst.first,
              absl::StrCat(worst.second).c_str());
  EXPECT_GT(states["CONVERGED"], count / 2);
}

// The same problems, all under one metric and its default update. The prox walk is the measure of
// what can be solved. `adapt` returns false for a job that the metric does not take.
void ExpectSolvedAsByTheWalk(const std::function<bool(v1::Job&)>& adapt, uint64_t usual_count,
                             v1::Job::Metric walked_metric, double share_missed) {
  const uint64_t first = FromEnvironment("FIRST_SEED", 0);
  const uint64_t count = FromEnvironment("SEEDS", usual_count);
  std::map<std::string, uint64_t> states;
  std::vector<std::string> missed;
  double worst = 0;
  for (uint64_t seed = first; seed < first + count; ++seed) {
    const HardProblem problem(seed);
    v1::Job job = problem.job;
    job.clear_metric(), job.clear_plain(), job.clear_walk(), job.clear_update();
    if (!adapt(job)) continue;
    const v1::Result result = Fit(job, SitesOf(problem.data), problem.topology);
    const std::string about =
        absl::StrFormat("seed %d: %s after %d hops a site;%s", seed, v1::State_Name(result.state()),
                        result.hops() / problem.data.sites, problem.hardship);
    if (FromEnvironment("VERBOSE", 0) != 0) std::puts(about.c_str());
    ++states[v1::State_Name(result.state())];
    // The sparse metric names a column that is this close to others, and holds it at zero.
    if (job.metric() == v1::Job::SPARSE && problem.closeness < 1e-5 &&
        std::ranges::any_of(result.coefficients(), &v1::Coefficient::aliased)) {
      continue;
    }
    if (result.state() == v1::CONVERGED) {
      const PooledAnswer pooled = PooledFitFrom(EstimatesOf(result), problem.data, job);
      const double distance = DistanceFrom(pooled.estimates, result, problem.data, pooled.rounding);
      EXPECT_LE(distance, 100 * job.tol()) << about;
      worst = std::max(worst, distance / job.tol());
    } else if (result.state() == v1::SEPARATED) {
      EXPECT_THAT(PooledFit(problem.data, job), ::testing::IsEmpty()) << about;
    } else {
      job.set_update(v1::Job::PROX);
      job.set_metric(walked_metric);
      const v1::State walked = Fit(job, SitesOf(problem.data), problem.topology).state();
      if (walked == v1::CONVERGED || walked == v1::SEPARATED) missed.push_back(about);
    }
  }
  std::printf("%s; the walk solves %zu more; the worst error is %.3g times --tol\n",
              ::testing::PrintToString(states).c_str(), missed.size(), worst);
  EXPECT_LE(missed.size(), share_missed * count) << ::testing::PrintToString(missed);
}

TEST(Bound, NewtonsMethodSolvesWhatTheWalkDoes) {
  const auto adapt = [](v1::Job& job) { return job.set_update(v1::Job::NEWTON), true; };
  ExpectSolvedAsByTheWalk(adapt, 100, v1::Job::METRIC_AUTO, 0);
}

TEST(Bound, QuasiNewtonStepsSolveNearlyAllThatTheDiagonalWalkDoes) {
  const auto adapt = [](v1::Job& job) { return job.set_metric(v1::Job::DIAGONAL), true; };
  ExpectSolvedAsByTheWalk(adapt, 100, v1::Job::DIAGONAL, 0.02);
}

TEST(Bound, WideMetricsSolveNearlyAllThatTheDiagonalWalkDoes) {
  const auto adapt = [](v1::Job& job) {
    job.set_metric(job.l1() > 0 ? v1::Job::WORKING_SET : v1::Job::SPARSE);
    return job.l1() > 0 || !job.non_negative();
  };
  ExpectSolvedAsByTheWalk(adapt, 99, v1::Job::DIAGONAL, 0.02);
}

}  // namespace
}  // namespace walkman::testing
