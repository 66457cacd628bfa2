// A task that carries every fold scores the path as a task for each fold does.
#include "fit/run.h"
#include "support/seeds.h"

namespace walkman::testing {
namespace {

v1::Outcome RunTask(const v1::Job& job, const v1::Task& task,
                    const std::vector<model::SiteOptions>& sites) {
  const solver::Graph graph = solver::Graph::Complete(static_cast<int>(sites.size()));
  const Clock clock;
  std::vector<std::unique_ptr<agent::Walker>> walkers(sites.size());
  for (int k = 0; k < graph.size(); ++k) {
    walkers[k] =
        std::make_unique<agent::Walker>(agent::TaskContext{sites[k], job, task, graph, clock, k});
  }
  v1::Token token;
  walkers[0]->OpenEpoch(token);
  for (int holder = 0;;) {
    agent::Walker::Step step = walkers[holder]->Handle(token);
    if (auto* outcome = std::get_if<v1::Outcome>(&step)) return *outcome;
    holder = std::get<agent::Walker::Forward>(step).to;
    EXPECT_EQ(walkers[holder]->Check(token), absl::OkStatus());
  }
}

// All the folds of `job`, on a grid of this size from the l1 that zeroes every coefficient.
v1::Task JoinedTask(const v1::Job& job, const std::vector<model::SiteOptions>& sites, int size) {
  v1::Task probe;
  probe.add_l1(1e100);
  const double top = RunTask(job, probe, sites).l1_ceiling();
  v1::Task task;
  task.set_folds(job.folds());
  for (int k = 0; k < size; ++k) task.add_l1(top * std::pow(1e-3, k / (size - 1.0)));
  return task;
}

v1::Job CrossValidated(v1::Job job, int folds) {
  job.clear_l1(), job.clear_metric(), job.clear_walk(), job.clear_update();
  job.set_l1_auto(true);
  job.set_folds(folds);
  return job;
}

void ExpectAsAlone(const v1::Outcome& joined, v1::Job job, v1::Task task, int fold,
                   const std::vector<model::SiteOptions>& sites) {
  task.clear_folds();
  task.set_fold(fold + 1);
  job.set_tol(1e-10);
  const v1::Outcome alone = RunTask(job, task, sites);
  ASSERT_EQ(alone.state(), v1::CONVERGED) << alone.message();
  const v1::FoldPath& path = joined.end().folds(fold);
  EXPECT_NEAR(path.held_out_weight(), alone.held_out_weight(), 1e-9 * alone.held_out_weight());
  for (int k = 0; k < task.l1_size(); ++k) {
    const double wanted = alone.end().course().held_out(k);
    ASSERT_NEAR(path.held_out(k), wanted, 1e-6 * wanted) << "l1 number " << k;
  }
}

TEST(Path, ScoresRandomProblemsAsSeparateFoldsDoInFewSweeps) {
  const uint64_t first = FromEnvironment("FIRST_SEED", 0);
  const uint64_t count = FromEnvironment("SEEDS", 40);
  uint64_t slow = 0;
  for (uint64_t seed = first; seed < first + count; ++seed) {
    SCOPED_TRACE(absl::StrCat("seed ", seed));
    const RandomProblem problem(seed);
    const auto sites = SitesOf(problem.data);
    v1::Job job = CrossValidated(problem.job, 2 + static_cast<int>(seed % 5));
    const bool working_set = seed % 3 == 2;
    if (working_set) job.set_metric(v1::Job::WORKING_SET);
    const v1::Task task = JoinedTask(job, sites, seed % 4 == 0 ? 7 : 50);
    const v1::Outcome joined = RunTask(job, task, sites);
    ASSERT_EQ(joined.state(), v1::CONVERGED) << joined.message();
    slow += joined.end().hops() > (working_set ? 80 : 40) * sites.size() ? 1 : 0;
    job.set_metric(seed % 4 == 1 ? v1::Job::DIAGONAL : v1::Job::METRIC_AUTO);
    if (seed % 2 == 0) job.set_update(v1::Job::PROX);
    ExpectAsAlone(joined, job, task, 1, sites);
  }
  EXPECT_LE(slow, count / 20);
}

TEST(Path, AColumnThatOnlyHeldOutRowsHaveStaysAtZero) {
  const Shape shape{.model = v1::Job::LOGISTIC};
  Dataset data = MakeDataset(shape, 1);
  for (Row& row : data.rows) row.x[1] = 0.1;
  data.rows[7].x[1] = 1;
  v1::Job job = CrossValidated(JobFor(shape), 3);
  job.set_standardize(true);
  const auto sites = SitesOf(data);
  const v1::Task task = JoinedTask(job, sites, 20);
  const v1::Outcome joined = RunTask(job, task, sites);
  ASSERT_EQ(joined.state(), v1::CONVERGED);
  for (int fold = 0; fold < 3; ++fold) ExpectAsAlone(joined, job, task, fold, sites);
}

TEST(Path, GivesUpIfAHeldOutCellHasDraggedTheCentreFromAFoldsRows) {
  Dataset data = MakeDataset({}, 1);
  data.rows[7].x[1] = 1e12;
  const v1::Job job = CrossValidated(JobFor({}), 3);
  const auto sites = SitesOf(data);
  EXPECT_EQ(RunTask(job, JoinedTask(job, sites, 5), sites).state(), v1::STALLED);
}

TEST(Path, EveryFoldMustMeetASitesMinimumOfRows) {
  auto sites = SitesOf(MakeDataset({}, 1));
  const v1::Job job = CrossValidated(JobFor({}), 4);
  const v1::Task task = JoinedTask(job, sites, 5);
  for (const auto& [least, state] : {std::pair(10, v1::CONVERGED), {11, v1::BAD_INPUT}}) {
    sites[1].policy.min_rows = least;
    EXPECT_EQ(RunTask(job, task, sites).state(), state);
  }
}

}  // namespace
}  // namespace walkman::testing
