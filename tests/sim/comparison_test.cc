#include "sim/comparison/comparison.h"

#include <algorithm>

#include "agent/in_process.h"
#include "fixtures.h"
#include "gmock/gmock.h"
#include "sim/methods/production.h"
#include "sim/report/report.h"
#include "solver/random.h"

namespace walkman::sim {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;
using testing::Not;

using Cells = std::vector<std::vector<double>>;

model::SiteOptions SiteWith(const std::string& name, const std::vector<std::string>& header,
                            const Cells& rows) {
  table::Table table;
  table.file = name;
  table.header = header;
  table.rows = std::ssize(rows);
  table.lines.assign(rows.size(), 1);
  for (size_t j = 0; j < header.size(); ++j) {
    table::Column& column = table.columns.emplace_back();
    column.name = header[j];
    for (const auto& row : rows) column.numbers.push_back(row[j]);
  }
  return agent::SiteOf(name, std::move(table));
}

// Columns in very different units, far from zero. `twice` is 2a, and `sign` separates by a.
std::vector<model::SiteOptions> UnevenSites(const std::vector<int>& sizes) {
  solver::Random random(3);
  std::vector<model::SiteOptions> sites;
  for (const int size : sizes) {
    Cells rows;
    for (int row = 0; row < size; ++row) {
      const double a = 1000 + 50 * random.Normal();
      const double b = 0.01 * random.Uniform();
      rows.push_back({a, b, 2 * a, a > 1000 ? 1.0 : 0.0, 7 + 0.1 * a - 900 * b + random.Normal()});
    }
    sites.push_back(
        SiteWith(absl::StrCat("s", sites.size()), {"a", "b", "twice", "sign", "y"}, rows));
  }
  return sites;
}

v1::Job JobOn(v1::Job::Model model, const std::string& target,
              const std::vector<std::string>& features) {
  v1::Job job;
  job.set_model(model);
  job.set_target(target);
  job.mutable_features()->Add(features.begin(), features.end());
  return job;
}

std::vector<std::string> Arrivals(const Scenario& scenario, const ComparisonOptions& options) {
  const Comparison comparison = Compare(scenario, options).value();
  std::vector<std::string> names;
  for (const Entry& entry : comparison.entries) {
    if (entry.trace.reached()) names.push_back(entry.name);
  }
  return names;
}

ComparisonOptions Only(std::vector<std::string> methods, int64_t budget = 0) {
  ComparisonOptions options;
  options.methods = std::move(methods);
  options.budget = budget;
  return options;
}

TEST(Paper, WalkmanSendsFarLessThanAdmmAndOnlyItsPlainFormTakesLonger) {
  const Scenario scenario = LeastSquaresExperiment(Names(50), Family("geometric", 50), {}).value();
  const Comparison comparison =
      Compare(scenario, Only({"walkman", "walkman-plain", "d-admm"})).value();
  ASSERT_TRUE(std::ranges::all_of(comparison.entries, &Trace::reached, &Entry::trace));
  const Point& ours = comparison.entries[0].trace.last();
  const Point& plain = comparison.entries[1].trace.last();
  const Point& admm = comparison.entries[2].trace.last();
  EXPECT_GT(admm.communications, 100 * ours.communications);
  EXPECT_GT(admm.bytes, 45 * ours.bytes);
  EXPECT_GT(admm.communications, 15 * plain.communications);
  EXPECT_GT(plain.time, admm.time);
  EXPECT_THAT(ComparisonText(comparison), HasSubstr("On communications, walkman beats"));
  EXPECT_THAT(ComparisonText(comparison), HasSubstr("On time, walkman beats"));
}

TEST(Production, CountsEveryHopAndByteOfTheRealJob) {
  Scenario scenario = SmallLeastSquares();
  scenario.job.set_max_hops(40);
  scenario.job.set_update(v1::Job::PROX);
  const ProductionRun run =
      RunProduction(scenario.instance, scenario.job, scenario.sites, {1e-6, 1000, 0}).value();
  EXPECT_FALSE(run.trace.reached());
  EXPECT_EQ(run.trace.last().communications, 40);
  EXPECT_EQ(run.trace.last().bytes, run.result.bytes());
  EXPECT_NEAR(run.trace.points[8].error, 1, 1e-12) << "nothing is learnt during the survey";
}

TEST(Production, ForksSendMoreAndTakeLessTime) {
  Scenario scenario = LeastSquaresExperiment(Names(200), Family("complete", 200), {}).value();
  const auto run = [&] {
    return RunProduction(scenario.instance, scenario.job, scenario.sites, {1e-6, 9999, 0}).value();
  };
  const ProductionRun one = run();
  scenario.job.set_pace(10);
  const ProductionRun forked = run();
  ASSERT_TRUE(one.trace.reached() && forked.trace.reached());
  EXPECT_GT(forked.trace.last().communications, 1.5 * one.trace.last().communications);
  EXPECT_LT(forked.trace.last().time, 0.2 * one.trace.last().time);
}

TEST(OwnData, EveryExactMethodArrivesDespiteUnitsAndAnEmptySite) {
  const Scenario scenario = OwnScenario(UnevenSites({30, 8, 0, 15}), Family("ring", 4),
                                        JobOn(v1::Job::LINEAR, "y", {"a", "b"}))
                                .value();
  EXPECT_THAT(Arrivals(scenario, Only({}, 3000)),
              ElementsAre("walkman", "walkman-prox", "walkman-gradient", "walkman-plain",
                          "walkman-plain-gradient", "d-admm", "extra", "exact-diffusion", "diging",
                          "esdacd", "rw-admm"));
}

TEST(OwnData, EsdacdNeedsNoRidgeWhereSitesHaveEnoughRows) {
  const Scenario scenario = OwnScenario(UnevenSites({30, 20, 15}), Family("ring", 3),
                                        JobOn(v1::Job::LINEAR, "y", {"a", "b"}))
                                .value();
  const Entry esdacd = Compare(scenario, Only({"esdacd"})).value().entries[0];
  EXPECT_TRUE(esdacd.trace.reached());
  EXPECT_THAT(esdacd.note, Not(HasSubstr("ridge")));
}

TEST(OwnData, IsRefusedWithoutASingleOptimum) {
  const auto refusal = [](const v1::Job& job) {
    return MessageOf(OwnScenario(UnevenSites({20, 20}), Family("complete", 2), job).status());
  };
  EXPECT_THAT(refusal(JobOn(v1::Job::LINEAR, "y", {"a", "twice"})), HasSubstr("--drop twice"));
  EXPECT_THAT(refusal(JobOn(v1::Job::LOGISTIC, "sign", {"a"})), HasSubstr("no optimum"));
  v1::Job lasso = JobOn(v1::Job::LINEAR, "y", {"a"});
  lasso.set_l1(1e9);
  EXPECT_THAT(refusal(lasso), HasSubstr("nothing to compare"));
  lasso.set_penalty(v1::Job::MCP);
  EXPECT_THAT(refusal(lasso), HasSubstr("--penalty"));
}

TEST(OwnData, AdmmStillArrivesWhereLocalProblemsAreTooWideToSolve) {
  std::vector<std::string> header = Names(70);
  header.emplace_back("y");
  solver::Random random(5);
  std::vector<model::SiteOptions> sites;
  for (const std::string& name : Names(2)) {
    Cells rows(20, std::vector<double>(header.size()));
    for (auto& row : rows) std::ranges::generate(row, [&] { return random.Normal(); });
    sites.push_back(SiteWith(name, header, rows));
  }
  v1::Job job = JobOn(v1::Job::LINEAR, "y", {});
  job.set_l1(0.1);
  const Scenario scenario = OwnScenario(sites, Family("complete", 2), job).value();
  const Entry admm = Compare(scenario, Only({"d-admm"})).value().entries[0];
  EXPECT_TRUE(admm.trace.reached());
  EXPECT_THAT(admm.note, HasSubstr("not an exact solve"));
}

Scenario TinyImages() {
  // The pooled second moments are proportional to [[5, 4, 0], [4, 5, 0], [0, 0, 1]].
  const std::vector<std::string> pixels = {"x1", "x2", "x3"};
  std::vector<model::SiteOptions> sites = {SiteWith("a", pixels, {{200, 100, 0}}),
                                           SiteWith("b", pixels, {{100, 200, 0}}),
                                           SiteWith("c", pixels, {{0, 0, 100}})};
  return NnpcaExperiment(std::move(sites), Family("complete", 3), JobOn(v1::Job::NNPCA, "", {}))
      .value();
}

TEST(Nnpca, TheGapIsZeroOnlyAtAnAgreedStationaryPoint) {
  const Instance instance = TinyImages().instance;
  const ErrorMeasure gap(instance);
  const Vector leading = Eigen::Vector3d(1, 1, 0).normalized();
  EXPECT_DOUBLE_EQ(gap({instance.start, {}}), 1);
  EXPECT_LT(gap({leading.replicate(1, 3), {}}), 1e-25);
  EXPECT_GT(gap({Vector::Unit(3, 0), {}}), 0.1) << "a zero that the gradient would raise";
  EXPECT_GT(gap({instance.start.replicate(1, 3), leading}), 0.1) << "copies that disagree";
}

TEST(Nnpca, ExactMethodsCloseTheGap) {
  EXPECT_THAT(Arrivals(TinyImages(), Only({}, 1000)),
              testing::IsSupersetOf(
                  {"walkman", "walkman-plain", "walkman-plain-gradient", "d-admm", "pg-extra"}));
}

TEST(Comparison, OneWayLinksLeaveOnlyWalkman) {
  const Scenario scenario = LeastSquaresExperiment(Names(4), OneWayRing(4), {}).value();
  EXPECT_EQ(Compare(scenario, Only({}, 10)).value().entries.size(), 5);
  EXPECT_THAT(MessageOf(Compare(scenario, Only({"d-admm"})).status()), HasSubstr("both ways"));
  EXPECT_THAT(MessageOf(Compare(scenario, Only({"admm"})).status()), HasSubstr("names 'admm'"));
}

TEST(Report, SaysWhenTheBudgetRanOutAndStandsAlone) {
  const Comparison comparison = Compare(SmallLeastSquares(), Only({"extra"}, 5)).value();
  EXPECT_THAT(ComparisonJson(comparison),
              testing::ContainsRegex(
                  R"("name": "extra", "communications": 120, "time": [0-9.]+, "reached": false)"));
  EXPECT_THAT(ComparisonText(comparison), HasSubstr("--budget, now 5"));
  const auto files = ComparisonFiles(comparison, "");
  EXPECT_THAT(files.at("summary.csv"), HasSubstr("\nextra,120,"));
  EXPECT_THAT(files.at("curves.csv"), HasSubstr("\nextra,0,0,0,1\nextra,24,"));
  EXPECT_THAT(files.at("report.html"), HasSubstr(files.at("time.svg")));
  EXPECT_THAT(files.at("report.html"), Not(testing::ContainsRegex("src=|href=|nan|inf")));
}

}  // namespace
}  // namespace walkman::sim
