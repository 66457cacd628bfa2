#include <gtest/gtest.h>

#include "fit/decide.h"
#include "fit/pilot.h"
#include "solver/penalty.h"

namespace walkman::fit {
namespace {

// A pilot for one coefficient, shown tours whose certificates the test makes up.
class SteeringTest : public ::testing::Test {
 protected:
  using Verdict = Pilot::Verdict;

  SteeringTest() {
    job_.set_model(v1::Job::LINEAR);
    plan_.mutable_recipe()->set_intercept(true);
    plan_.set_metric(v1::Job::FULL);
  }

  Setting Settle() {
    return {job_, task_, plan_, none_, method_.emplace(job_, plan_, none_),
            true, true,  false, true};
  }

  Verdict Tour(double objective, double step) {
    const solver::Metric pooled = solver::Metric::Diagonal(solver::Vector::Ones(1));
    Certificate certificate;
    certificate.objective = objective;
    certificate.error = certificate.relative_step = certificate.step = step;
    return Pilot(Settle()).AfterTour({question_, sums_, pooled, pooled, {}}, certificate,
                                     steering_);
  }

  v1::Job job_;
  v1::Task task_;
  v1::Plan plan_;
  const solver::Penalty none_{{.scales = solver::Vector::Zero(1)}};
  std::optional<Method> method_;
  TourQuestion question_;
  Sums sums_;
  Steering steering_;
};

TEST_F(SteeringTest, OnlyAStepWithinTheToleranceIsOptimal) {
  EXPECT_EQ(Tour(1, 1.1e-8), Verdict::kWalk);
  EXPECT_EQ(Tour(1, 0.9e-8), Verdict::kOptimal);
  job_.set_tol(0);
  EXPECT_EQ(Tour(1, 0), Verdict::kWalk);
}

TEST_F(SteeringTest, ASweepThatBarelyMovesBringsTheCertificateAndAMissDelaysTheNext) {
  ASSERT_EQ(Tour(1, 1), Verdict::kWalk);
  EXPECT_EQ(Pilot::AfterSweep(steering_, 1, 1e-3), Pilot::Tour::kNone);
  EXPECT_EQ(Pilot::AfterSweep(steering_, steering_.interval(), 1e-3), Pilot::Tour::kMeasure);
  EXPECT_EQ(Pilot::AfterSweep(steering_, 1, 5e-8), Pilot::Tour::kCertify);
  question_.certify = true;
  question_.movement = 5e-8;
  ASSERT_EQ(Tour(0.5, 1e-6), Verdict::kWalk);
  EXPECT_EQ(Pilot::AfterSweep(steering_, 1, 5e-8), Pilot::Tour::kNone);
  EXPECT_EQ(Pilot::AfterSweep(steering_, 0, 0), Pilot::Tour::kNone);
  EXPECT_EQ(Pilot::AfterSweep(steering_, 1, 1e-10), Pilot::Tour::kCertify);
}

TEST_F(SteeringTest, OneRiseIsNotDivergenceButTwoOrABlowUpAre) {
  ASSERT_EQ(Tour(1, 1), Verdict::kWalk);
  EXPECT_EQ(Tour(20, 1), Verdict::kDiverging);
  EXPECT_EQ(Tour(std::nan(""), 1), Verdict::kDiverging);
  EXPECT_EQ(Tour(1.5, 1), Verdict::kWalk);
  EXPECT_EQ(Tour(1.6, 1), Verdict::kDiverging);
}

TEST_F(SteeringTest, EachRetreatRestartsFromTheTrustedXMoreCautiouslyUntilItGivesUp) {
  ASSERT_EQ(Tour(1, 1), Verdict::kWalk);
  const solver::Vector trusted = solver::Vector::Constant(1, 7);
  Decision decision = BackOff(steering_, Settle(), trusted);
  for (int retreats = 0; std::holds_alternative<TourQuestion>(decision); ++retreats) {
    ASSERT_LT(retreats, 100);
    const TourQuestion tour = std::get<TourQuestion>(decision);
    EXPECT_TRUE(tour.reset && tour.plan && tour.x == trusted);
    EXPECT_GE(tour.steering.beta(), 2 * steering_.beta());
    EXPECT_LE(tour.steering.relaxation(), 1);
    steering_ = tour.steering;
    decision = BackOff(steering_, Settle(), trusted);
  }
  EXPECT_GT(steering_.retreats(), 10);
  EXPECT_EQ(std::get<Ending>(decision).outcome.state(), v1::DIVERGED);
  EXPECT_FALSE(std::get<Ending>(decision).keeps_estimate);
}

TEST_F(SteeringTest, ToursWithoutProgressStallButNotThoseThatFollowAFault) {
  question_.plan = plan_;
  for (int tours = 0; tours < 50; ++tours) ASSERT_EQ(Tour(1, 1e-6), Verdict::kWalk);
  question_.plan.reset();
  int tours = 0;
  while (tours < 50 && Tour(1, 1e-6) == Verdict::kWalk) ++tours;
  EXPECT_EQ(Tour(1, 1e-6), Verdict::kStalled);
  EXPECT_GT(tours, 10);
}

TEST_F(SteeringTest, BetaMovesTowardTheBalanceOfTheDriftsUnlessTheJobSetsIt) {
  plan_.set_metric(v1::Job::DIAGONAL);
  sums_.Add(Total::kCopyDrift, 1);
  sums_.Add(Total::kMultiplierDrift, 81);
  Tour(1, 1);
  EXPECT_DOUBLE_EQ(steering_.beta(), 3);
  job_.set_beta(0.5);
  steering_.Clear();
  Tour(1, 1);
  EXPECT_EQ(steering_.beta(), 0.5);
}

TEST_F(SteeringTest, ThePapersMethodNeverAdapts) {
  job_.set_plain(true);
  plan_.set_metric(v1::Job::IDENTITY);
  sums_.Raise(Peak::kLipschitz, 4);
  for (int tours = 1; tours < 50; ++tours) ASSERT_EQ(Tour(100 * tours, 1), Verdict::kWalk);
  EXPECT_NEAR(steering_.beta(), 2 * 4 + 2, 0.01);
  EXPECT_EQ(steering_.relaxation(), 1);
  EXPECT_FALSE(Pilot(Settle()).Retreat(steering_));
}

}  // namespace
}  // namespace walkman::fit
