// Question, Measure, Combine and Decide, without a token's route between them.
#include <gmock/gmock.h>
#include <google/protobuf/util/message_differencer.h>

#include <deque>

#include "agent/wire.h"
#include "fit/participant.h"
#include "support/dataset.h"

namespace walkman::fit {
namespace {

class ThreeSites : public ::testing::Test {
 protected:
  ThreeSites() {
    task_.add_l1(0);
    for (const model::SiteOptions& options : options_)
      sites_.emplace_back(options, job_, task_, model::SharedAbilities());
  }

  std::vector<Sums> Surveys() {
    std::vector<Sums> answers;
    for (model::Site& site : sites_) answers.push_back(*Measure(SurveyQuestion{}, site, {}));
    return answers;
  }

  TourQuestion FirstTour() {
    TourQuestion tour = std::get<TourQuestion>(
        Decide(SurveyQuestion{}, Joined(Surveys(), {0, 1, 2}), job_, task_, extensions_, {}));
    for (int k = 0; k < 3; ++k) {
      participants_.emplace_back(job_, task_, extensions_, *tour.plan, *sites_[k].Build(*tour.plan),
                                 k, 3, model::SharedAbilities{.newton = false});
    }
    return tour;
  }

  std::vector<Sums> Answers(const TourQuestion& question) {
    std::vector<Sums> answers;
    for (Participant& site : participants_) answers.push_back(site.Answer(question));
    return answers;
  }

  static Sums Joined(const std::vector<Sums>& parts, const std::vector<int>& order) {
    Sums whole;
    for (const int k : order) EXPECT_TRUE(Combine(parts[k], whole).ok());
    return whole;
  }

  template <typename Question>
  static v1::Token OnTheWire(const Question& question, Sums sums) {
    SiteFits fits = UnpackFits(sums.fits);
    std::sort(fits.begin(), fits.end(),
              [](const auto& a, const auto& b) { return a.agent() < b.agent(); });
    sums.fits = PackFits(fits);
    v1::Token token;
    agent::Load(question, token);
    agent::PutSums(std::move(sums), token);
    return token;
  }

  template <typename Question>
  static void ExpectAnyOrderOrGrouping(const Question& question, const std::vector<Sums>& parts) {
    google::protobuf::util::DefaultFieldComparator close;
    close.set_float_comparison(close.APPROXIMATE);
    close.SetDefaultFractionAndMargin(1e-12, 1e-14);
    google::protobuf::util::MessageDifferencer differ;
    differ.set_field_comparator(&close);
    differ.TreatAsSet(v1::Survey::Column::descriptor()->FindFieldByName("levels"));
    std::string report;
    differ.ReportDifferencesToString(&report);
    const v1::Token expected = OnTheWire(question, Joined(parts, {0, 1, 2}));
    EXPECT_FALSE(differ.Compare(expected, OnTheWire(question, Joined(parts, {0, 1}))));
    std::vector<int> order = {0, 1, 2};
    do {
      const std::vector<Sums> branches = {parts[order[0]], Joined(parts, {order[1], order[2]}), {}};
      for (const Sums& whole : {Joined(parts, order), Joined(branches, {0, 1, 2})}) {
        report.clear();
        EXPECT_TRUE(differ.Compare(expected, OnTheWire(question, whole))) << report;
      }
    } while (std::ranges::next_permutation(order).found);
  }

  const testing::Shape shape_{.model = v1::Job::LOGISTIC, .site_rows = {30, 50, 20}};
  const std::vector<model::SiteOptions> options_ = SitesOf(MakeDataset(shape_, 2));
  const model::Extensions extensions_;
  v1::Job job_ = JobFor(shape_);
  v1::Task task_;
  std::deque<model::Site> sites_;
  std::deque<Participant> participants_;
};

TEST_F(ThreeSites, SurveysCombineAlikeInAnyOrderOrGrouping) {
  std::vector<Sums> answers = Surveys();
  for (int k = 1; k < 3; ++k) {
    answers[k].checkpoint.mutable_plan();
    answers[k].checkpoint.add_x(k);
  }
  ExpectAnyOrderOrGrouping(SurveyQuestion{}, answers);
}

TEST_F(ThreeSites, ABranchCarriesItsSurveyWholeInFewerBytes) {
  for (const Sums& sums : {Surveys()[1], Joined(Surveys(), {0, 1})}) {
    v1::Token token = OnTheWire(SurveyQuestion{{"ward"}, 5}, sums);
    const size_t before = token.ByteSizeLong();
    agent::KeepSums(token);
    EXPECT_LT(token.ByteSizeLong(), before);
    EXPECT_EQ(agent::TakeSums(token).survey.DebugString(), sums.survey.DebugString());
  }
}

TEST_F(ThreeSites, ToursCombineAlikeInAnyOrderOrGrouping) {
  TourQuestion tour = FirstTour();
  Answers(tour);
  tour.plan.reset();
  tour.x.setConstant(0.3);
  tour.certify = true;
  ExpectAnyOrderOrGrouping(tour, Answers(tour));
}

TEST_F(ThreeSites, TheFirstTourOrdersAWalkOrEndsWithWhatItMeasured) {
  const TourQuestion tour = FirstTour();
  const Sums sums = Joined(Answers(tour), {0, 1, 2});
  const auto decide = [&](int site, bool out_of_hops) {
    const Participant& last = participants_[site];
    return Decide(tour, sums, last.setting(), last.history(), out_of_hops);
  };
  const WalkOrders walk = std::get<WalkOrders>(decide(0, false));
  EXPECT_EQ(walk.steering.tours(), 1);
  EXPECT_EQ(walk.curvature.size(), 10);
  EXPECT_EQ(walk.steering.objective(), sums.Of(Total::kLoss));
  EXPECT_EQ(std::get<WalkOrders>(decide(2, false)).steering.DebugString(),
            walk.steering.DebugString());
  const v1::Outcome outcome = std::get<Ending>(decide(1, true)).outcome;
  EXPECT_TRUE(outcome.state() == v1::MAX_HOPS && outcome.measured());
}

TEST(Sums, EveryOneCrossesTheWire) {
  Sums sums;
  for (int k = 0; k <= static_cast<int>(Total::kHeldOutWeight); ++k) sums.Add(Total{k}, k + 1.5);
  for (int k = 0; k <= static_cast<int>(Peak::kMisclassified); ++k) sums.Raise(Peak{k}, 1);
  v1::Token token;
  agent::Load(TourQuestion{}, token);
  agent::Load(v1::Check(), token);
  agent::PutSums(sums, token);
  const Sums read = agent::TakeSums(token);
  for (const auto& [total, numbers] : sums.totals) EXPECT_EQ(read.Of(total), numbers[0]);
  EXPECT_EQ(read.peaks, sums.peaks);
}

TEST(Sums, PackedFitsKeepEveryWeight) {
  SiteFits fits;
  for (const auto& [rows, weight] : {std::pair(7, 7.0), {7, 2.5}, {7, 0.0}, {0, 0.0}}) {
    v1::SiteFit& fit = *fits.Add();
    fit.set_rows(rows);
    fit.set_weight(weight);
  }
  const SiteFits read = UnpackFits(PackFits(fits) + PackFits(fits));
  ASSERT_EQ(read.size(), 8);
  for (int k = 0; k < 8; ++k) EXPECT_EQ(read[k].DebugString(), fits[k % 4].DebugString());
  EXPECT_TRUE(UnpackFits("\xff").empty());
}

TEST(Sums, OfDifferentLengthsAreRefused) {
  Sums two;
  Sums three;
  two.Add(Total::kGradient, solver::Vector::Ones(2));
  three.Add(Total::kGradient, solver::Vector::Ones(3));
  EXPECT_FALSE(Combine(two, three).ok());
}

}  // namespace
}  // namespace walkman::fit
