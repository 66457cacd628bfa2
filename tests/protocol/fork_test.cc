// Forks with no faults: their trees, when they happen, and that they change only the time.
#include <gmock/gmock.h>

#include "agent/protocol/forker.h"
#include "fit/run.h"

namespace walkman::protocol {
namespace {

using testing::Fit;
using testing::Shape;

solver::Graph GraphOf(const std::string& name, int size) {
  if (name != "one-way") return *solver::GenerateGraph(name, size, 1);
  solver::Graph graph(size);
  for (int k = 0; k < size; ++k) graph.AddArc(k, (k + 1) % size), graph.AddArc(k, (k + 5) % size);
  return graph;
}

std::optional<ForkPlan> PlanOn(const solver::Graph& graph, const ForkRequest& request,
                               std::string answered = "") {
  return PlanFork(graph, solver::Visited(answered, graph.size()), request);
}

// Every site that has yet to answer is asked once, by an arc that works, and its sums reach the
// closer by such arcs.
void ExpectSound(const ForkPlan& plan, const solver::Graph& graph, const ForkRequest& request,
                 const solver::Visited& answered) {
  const auto expect_arc = [&](int from, int to) {
    EXPECT_TRUE(graph.HasArc(from, to)) << from << " to " << to;
    EXPECT_THAT(request.down, ::testing::Not(::testing::Contains(std::pair(from, to))));
  };
  std::map<uint32_t, v1::Fork::Stop> stops;
  for (std::vector<Stops> trees = {plan.stops}; !trees.empty();) {
    const Stops tree = trees.back();
    trees.pop_back();
    EXPECT_TRUE(stops.emplace(tree[0].agent(), tree[0]).second);
    const std::vector<int> starts = BranchesIn(tree);
    ASSERT_EQ(starts.size(), tree[0].branches() + 1);
    for (size_t k = 0; k + 1 < starts.size(); ++k) {
      expect_arc(tree[0].agent(), tree[starts[k]].agent());
      trees.emplace_back(tree.begin() + starts[k], tree.begin() + starts[k + 1]);
    }
  }
  std::map<uint32_t, uint32_t> senders;
  std::set<uint32_t> closers;
  for (const auto& [agent, stop] : stops) {
    EXPECT_EQ(stop.answered(), answered.Has(agent));
    if (stop.gather_at() != agent) expect_arc(agent, stop.gather_at()), ++senders[stop.gather_at()];
    uint32_t at = agent;
    for (int hop = 0; hop < plan.depth; ++hop) at = stops.at(at).gather_at();
    closers.insert(at);
  }
  EXPECT_THAT(closers, ::testing::ElementsAre(request.closer.value_or(*closers.begin())));
  for (const auto& [agent, stop] : stops) EXPECT_EQ(stop.awaits(), senders[agent]);
  for (int k = 0; k < graph.size(); ++k) EXPECT_TRUE(answered.Has(k) || stops.contains(k));
}

TEST(ForkPlan, ReachesEverySiteOnceAlongWorkingArcs) {
  int planned = 0;
  for (uint64_t seed = 0; seed < 300 && !HasFailure(); ++seed) {
    SCOPED_TRACE(absl::StrCat("seed ", seed));
    solver::Random random(seed);
    const char* const names[] = {"complete", "ring", "star", "grid", "geometric", "one-way"};
    const int size = 6 + random.Below(40);
    const solver::Graph graph = GraphOf(names[seed % 6], size);
    ForkRequest request{.holder = random.Below(size), .ways = 2 + random.Below(6)};
    if (random.Below(3) == 0) request.closer = random.Below(size);
    for (int k = random.Below(3); k > 0; --k) {
      const int from = random.Below(2) == 0 ? request.holder : random.Below(size);
      request.down.emplace_back(from, graph.Neighbor(from, 0).to);
    }
    std::string bits;
    solver::Visited answered(bits, size);
    for (int k = random.Below(size); k > 0; --k) answered.Add(random.Below(size));
    const std::optional<ForkPlan> plan = PlanFork(graph, answered, request);
    EXPECT_TRUE(plan || !request.down.empty());
    if (plan) ExpectSound(*plan, graph, request, answered), ++planned;
  }
  EXPECT_GT(planned, 200);
}

TEST(ForkPlan, IsAsShallowAsTheGraphAllows) {
  const auto depth = [](const char* name, int size, int ways) {
    return PlanOn(GraphOf(name, size), {.ways = ways})->depth;
  };
  EXPECT_EQ(depth("complete", 65, 64), 2);
  EXPECT_EQ(depth("complete", 65, 8), 4);
  EXPECT_EQ(depth("complete", 1000, ChooseWays(GraphOf("complete", 1000), 0)), 4);
  EXPECT_EQ(depth("ring", 40, 8), 20);
  EXPECT_EQ(depth("grid", 36, 8), 10);
  EXPECT_EQ(depth("star", 9, 8), 2);
  EXPECT_EQ(depth("star", 9, 4), 4) << "in two waves";
}

TEST(ForkPlan, LargeSumsMeetFewAtATime) {
  EXPECT_EQ(ChooseWays(GraphOf("complete", 100), 100), 128);
  EXPECT_EQ(ChooseWays(GraphOf("complete", 100), 8 << 20), 4);
}

TEST(ForkPlan, StopsThatAreNotOneTreeHaveNoBranches) {
  Stops stops = PlanOn(GraphOf("complete", 9), {})->stops;
  ASSERT_FALSE(BranchesIn(stops).empty());
  for (const uint32_t branches : {0u, 1u, 9u, UINT32_MAX}) {
    stops[0].set_branches(branches);
    EXPECT_TRUE(BranchesIn(stops).empty()) << branches;
  }
}

TEST(Fork, GivesTheAnswerOfOneTokenAndCountsEveryHopAndByte) {
  for (uint64_t seed = 0; seed < 60 && !HasFailure(); ++seed) {
    SCOPED_TRACE(absl::StrCat("seed ", seed));
    testing::RandomProblem problem(seed);
    const auto sites = SitesOf(problem.data);
    const v1::Result one = Fit(problem.job, sites, problem.topology);
    problem.job.set_tokens(2 + seed % 7);
    uint64_t hops = 0;
    double bytes = 0;
    const v1::Result forked =
        Fit(problem.job, sites, problem.topology, [&](const v1::Token& token, int, const auto&) {
          bytes += static_cast<double>(token.ByteSizeLong());
          return ++hops > 0;
        });
    testing::ExpectPooled(forked, problem.data, problem.job);
    EXPECT_EQ(forked.rows(), one.rows());
    EXPECT_NEAR(forked.quality().deviance(), one.quality().deviance(),
                1e-6 * one.quality().deviance());
    EXPECT_EQ(forked.hops(), hops);
    EXPECT_NEAR(forked.bytes(), bytes, 3.0 * hops) << "a whole token cannot count its own count";
    EXPECT_LE(forked.depth(), forked.hops());
  }
}

v1::Result FitPaced(int sites, double pace, const std::string& topology,
                    v1::Job::Update update = v1::Job::UPDATE_AUTO) {
  const Shape shape{.model = v1::Job::LOGISTIC, .site_rows = std::vector(sites, 4 + 200 / sites)};
  v1::Job job = JobFor(shape);
  job.set_pace(pace);
  job.set_update(update);
  v1::Result result = Fit(job, SitesOf(MakeDataset(shape, 1)), topology);
  EXPECT_EQ(result.state(), v1::CONVERGED);
  return result;
}

TEST(Fork, HappensUnaskedOnlyWhereItSavesTime) {
  const auto forks = [](const v1::Result& result) { return result.depth() < result.hops(); };
  EXPECT_FALSE(forks(FitPaced(60, 0, "complete")));
  EXPECT_FALSE(forks(FitPaced(3, 200, "complete")));
  EXPECT_FALSE(forks(FitPaced(10, 200, "complete", v1::Job::PROX)));
  EXPECT_LE(FitPaced(60, 200, "complete").depth(), 20);
  EXPECT_LE(FitPaced(20, 200, "ring").depth(), 0.55 * FitPaced(20, 0, "ring").depth());
}

TEST(Fork, AThousandSitesAreAtMostSixtyHopsDeep) {
  for (const double pace : {0, 200}) EXPECT_LE(FitPaced(1000, pace, "complete").depth(), 60);
}

TEST(Fork, BeginsMidSweepOnceASitesSumsAreSlow) {
  struct SlowClock final : Clock {
    double Busy() const override { return busy += effort; }
    double effort = 0;
    mutable double busy = 0;
  };
  const Shape shape{.site_rows = std::vector(8, 10)};
  const auto sites = SitesOf(MakeDataset(shape, 1));
  const v1::Job job = JobFor(shape);
  v1::Task task;
  task.add_l1(0);
  const solver::Graph graph = solver::Graph::Complete(8);
  SlowClock clock;
  std::deque<agent::Walker> walkers;
  std::deque<Forker> forkers;
  for (int k = 0; k < 8; ++k) {
    walkers.emplace_back(agent::TaskContext{sites[k], job, task, graph, clock, k});
    forkers.emplace_back(walkers.back(), graph, k, 0, 0);
  }
  Forker::Parcels parcels(1);
  walkers[0].OpenEpoch(parcels[0].token);
  for (int hop = 0; hop < 4; ++hop) {
    ASSERT_EQ(parcels.size(), 1);
    clock.effort = hop == 2 ? 0.1 : 0;
    parcels = std::get<Forker::Parcels>(forkers[parcels[0].to].Take(parcels[0].token));
  }
  EXPECT_EQ(parcels.size(), 4) << "three have answered, and the fourth forks before it does";
  for (const auto& [token, to] : parcels) {
    EXPECT_EQ(forkers[to].Check(token), absl::OkStatus());
    EXPECT_FALSE(token.survey().survey().has_target()) << "a question carries no sums";
    EXPECT_FALSE(forkers[(to + 1) % 8].Check(token).ok());
  }
}

}  // namespace
}  // namespace walkman::protocol
