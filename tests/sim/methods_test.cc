#include "sim/methods/methods.h"

#include <cmath>

#include "fixtures.h"
#include "gmock/gmock.h"
#include "sim/comparison/search.h"
#include "sim/methods/network.h"

namespace walkman::sim {
namespace {

constexpr Limits kAmple{1e-9, 400'000, 1};

// ‖x − prox(x − ∇f(x))‖, which is zero only at the optimum and owes nothing to Instance::optimum.
double Residual(const Instance& instance, const Vector& x, double ridge) {
  Vector gradient = ridge * x;
  for (int agent = 0; agent < instance.agents(); ++agent) {
    gradient += instance.Gradient(agent, x) / instance.agents();
  }
  return (x - instance.Prox(x - gradient, 1)).norm();
}

void ExpectEveryCopyOptimal(const Instance& instance, const Contender& contender,
                            double ridge = 0) {
  const Trace trace = RunMethod(instance, contender, contender.guess, kAmple);
  ASSERT_TRUE(trace.reached()) << trace.last().error;
  const auto method = contender.start(contender.guess, kAmple.seed);
  for (int64_t sent = 0; sent < trace.last().communications;) sent += method->Step().vectors;
  for (int agent = 0; agent < instance.agents(); ++agent) {
    EXPECT_LT(Residual(instance, method->estimates().copies.col(agent), ridge), 1e-6);
  }
}

TEST(Methods, ExactOnesReachTheLeastSquaresOptimum) {
  const Instance instance = SmallLeastSquares().instance;
  int number = 0;
  for (const Contender& contender :
       {PlainWalkman(instance, false), PlainWalkman(instance, true), DecentralizedAdmm(instance),
        Extra(instance), ExactDiffusion(instance), Diging(instance), RandomWalkAdmm(instance)}) {
    SCOPED_TRACE(number++);
    ExpectEveryCopyOptimal(instance, contender);
  }
}

TEST(Methods, EsdacdReachesTheOptimumOfItsRidgeAndSaysSo) {
  const Instance instance = SmallLeastSquares().instance;
  Contender esdacd = Esdacd(instance);
  esdacd.guess = 1;
  EXPECT_THAT(esdacd.note, testing::HasSubstr("rank-deficient"));
  ExpectEveryCopyOptimal(instance, esdacd, 0.01 * instance.MeanCurvature());
}

TEST(Methods, ExactOnesReachTheSparseLogisticOptimum) {
  v1::Job job;
  job.set_l1(0.06);
  const Instance instance = LogisticExperiment(Names(6), Family("ring", 6), job).value().instance;
  ASSERT_TRUE((instance.optimum.array() == 0).any());
  int number = 0;
  for (const Contender& contender : {PlainWalkman(instance, false), PlainWalkman(instance, true),
                                     DecentralizedAdmm(instance), Extra(instance)}) {
    SCOPED_TRACE(number++);
    ExpectEveryCopyOptimal(instance, contender);
  }
}

TEST(Methods, AFixedIncrementalStepStallsAndADecayingOneGetsCloser) {
  const Instance instance = SmallLeastSquares().instance;
  const Limits limits{1e-6, 30'000, 1};
  const Trace fixed = RunMethod(instance, Incremental(instance, false), 0.01, limits);
  const Trace decaying = RunMethod(instance, Incremental(instance, true), 0.01, limits);
  EXPECT_EQ(fixed.end, Trace::End::kOutOfBudget);
  EXPECT_EQ(fixed.last().communications, 30'000);
  EXPECT_LT(fixed.last().error, 0.1);
  EXPECT_LT(decaying.last().error, fixed.last().error / 3);
}

TEST(Methods, AreChargedForWhatTheySend) {
  const Instance instance =
      LeastSquaresExperiment(Names(6), Family("regular:3", 6), {}).value().instance;
  const auto cost = [](const Contender& contender) {
    const Exchange exchange = contender.start(contender.guess, 1)->Step();
    return std::pair<int, int>(exchange.vectors, exchange.parallel);
  };
  EXPECT_EQ(cost(PlainWalkman(instance, false)), std::pair(1, 1));
  EXPECT_EQ(cost(DecentralizedAdmm(instance)), std::pair(18, 18));
  EXPECT_EQ(cost(Extra(instance)), std::pair(18, 18));
  EXPECT_EQ(cost(ExactDiffusion(instance)), std::pair(18, 18));
  EXPECT_EQ(cost(RandomWalkAdmm(instance)), std::pair(3, 3));
  EXPECT_EQ(cost(Diging(instance)), std::pair(4, 1));
  EXPECT_EQ(cost(Esdacd(instance)), std::pair(2, 1));
}

TEST(Network, TheShortCutsForACompleteGraphAgreeWithItsArcs) {
  const Matrix values = Matrix::Random(3, 5);
  const solver::Graph listed = Family("random:1", 5);
  EXPECT_TRUE(Mix(Family("complete", 5), values).isApprox(Mix(listed, values)));
  EXPECT_TRUE(SumNeighbors(Family("complete", 5), values).isApprox(SumNeighbors(listed, values)));
}

TEST(Recorder, ARoundWaitsForItsSlowestMessage) {
  Recorder recorder(1e-6, 1);
  for (int round = 0; round < 20'000; ++round) recorder.Spend(4, 4, 0);
  recorder.Record(1);
  EXPECT_NEAR(recorder.trace().last().time / 20'000, 1 + 1 / 2.0 + 1 / 3.0 + 1 / 4.0, 0.03);
}

TEST(Search, FindsTheBestOfAFullGridFromAGuessThatDivergesOrCrawls) {
  const Instance instance = SmallLeastSquares().instance;
  const Limits limits{1e-4, 20'000, 1};
  Contender extra = Extra(instance);
  const double centre = extra.guess;
  int64_t best = INT64_MAX;
  for (int step = -8; step <= 12; ++step) {
    const Trace trace = RunMethod(instance, extra, centre * std::exp2(step / 4.0), limits);
    if (trace.reached()) best = std::min(best, trace.last().communications);
  }
  EXPECT_EQ(RunMethod(instance, extra, 256 * centre, limits).end, Trace::End::kDiverged);
  for (const double factor : {256.0, 1 / 256.0}) {
    extra.guess = factor * centre;
    EXPECT_EQ(TuneMethod(instance, extra, limits).trace.last().communications, best);
  }
}

}  // namespace
}  // namespace walkman::sim
