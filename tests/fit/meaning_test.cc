// Where a file can be read two ways: the clean result, or the column and the cause.
#include <gmock/gmock.h>

#include "absl/strings/str_join.h"
#include "fit/run.h"
#include "model/predict.h"
#include "model/rows/selection.h"

namespace walkman::testing {
namespace {

using ::testing::AllOf;
using ::testing::Contains;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::IsEmpty;
using ::testing::Not;
using v1::Job;
using Cell = std::function<std::string(int row)>;

// Forty rows of x, which the test makes up, and of a y that has little to do with it.
std::string FileOf(
    const Cell& x, const Cell& y = [](int k) { return absl::StrCat(k * k % 13); }) {
  std::string text = "x,y\n";
  for (int k = 0; k < 40; ++k) absl::StrAppend(&text, x(k), ",", y(k), "\n");
  return text;
}

Cell Cycle(std::vector<std::string> cells) {
  return [cells = std::move(cells)](int k) { return cells[k % cells.size()]; };
}

Cell Scaled(double factor, double origin = 0) {
  return [=](int k) { return absl::StrCat(origin + factor * (10 + k * 7 % 31)); };
}

v1::Result FitFiles(const std::vector<std::string>& files, const Job& job = JobOf(Job::LINEAR)) {
  return Fit(job, SitesWith(files));
}

table::Table TableAt(const model::SiteOptions& site) { return *site.load({}); }

// As a statistics program's file would have it.
void Label(model::SiteOptions& site, int column, std::vector<table::Column::Label> labels) {
  table::Table table = TableAt(site);
  table.columns[column].labels = std::move(labels);
  site = agent::SiteOf(site.name, std::move(table));
}

TEST(Meaning, CleanFilesGetNoNote) {
  EXPECT_THAT(FitFiles({FileOf(Scaled(1)), FileOf(Scaled(3))}).notes(), IsEmpty());
  EXPECT_THAT(FitFiles({FileOf(Cycle({"a", "b"})), FileOf(Cycle({"b", "c"})), FileOf(Cycle({"c"}))})
                  .notes(),
              IsEmpty());
  const Cell long_tail = [](int k) { return absl::StrCat(std::pow(1.4, k)); };
  EXPECT_THAT(FitFiles({FileOf(long_tail)}).notes(), IsEmpty());
  EXPECT_THAT(FitFiles({FileOf([](int k) { return k == 3 ? "1" : "0"; })}).notes(), IsEmpty());
}

TEST(Meaning, TwoCodingsOfOneThingAreRefusedWithTheAliases) {
  for (const auto& [first, second, alias] :
       {std::tuple(Cycle({"0", "1"}), Cycle({"TRUE", "FALSE"}), "--alias 'x:TRUE=1'"),
        std::tuple(Cycle({"0", "1"}), Cycle({"no"}), "--alias 'x:no=0'"),
        std::tuple(Cycle({"Y", "N", "?!"}), Cycle({"yes", "no"}), "--alias 'x:yes=Y'"),
        std::tuple(Cycle({"F", "M"}), Cycle({"Female", "Male"}), "--alias 'x:Male=M'")}) {
    const v1::Result result = FitFiles({FileOf(first), FileOf(first), FileOf(second)});
    EXPECT_EQ(result.state(), v1::BAD_INPUT);
    EXPECT_THAT(result.message(), AllOf(HasSubstr("column 'x'"), HasSubstr(alias)));
  }
  EXPECT_EQ(FitFiles({FileOf(Cycle({"F", "N", "T", "Y", "A", "B"}))}).state(), v1::CONVERGED);
}

TEST(Meaning, SitesThatShareNoLevelAreNotedEvenIfOthersDo) {
  const std::string letters = FileOf(Cycle({"U", "R"}));
  EXPECT_THAT(FitFiles({letters, FileOf(Cycle({"urban", "rural"})), letters}).notes(),
              ElementsAre(AllOf(HasSubstr("column 'x'"), HasSubstr("site a has 'R', 'U'"),
                                HasSubstr("site b has 'rural', 'urban'"))));
}

TEST(Meaning, AColumnThatSaysWhatKindASiteIsGetsANoteOnlyIfNoTwoAgree) {
  const std::string town = FileOf(Cycle({"town"}));
  EXPECT_THAT(FitFiles({town, FileOf(Cycle({"city"}))}).notes(), ElementsAre(HasSubstr("'x'")));
  EXPECT_THAT(FitFiles({town, FileOf(Cycle({"city"})), town}).notes(), IsEmpty());
}

TEST(Meaning, SitesThatAreTrialsOrBandsOfAColumnGetNoNote) {
  std::vector<std::string> trials;
  std::vector<std::string> bands;
  for (int k = 0; k < 8; ++k) {
    trials.push_back(FileOf(Cycle({absl::StrCat(k)})));
    bands.push_back(FileOf(Scaled(0.03, 20 + 7 * k)));
  }
  Job job = JobOf(Job::LINEAR);
  EXPECT_THAT(FitFiles(bands, job).notes(), IsEmpty());
  job.add_categorical("x");
  EXPECT_THAT(FitFiles(trials, job).notes(), IsEmpty());
  EXPECT_THAT(FitFiles({trials[0], trials[1]}, job).notes(), IsEmpty());
}

TEST(Meaning, AnotherScaleOrOriginIsNoted) {
  const std::string usual = FileOf(Scaled(1));
  const auto note = HasSubstr("'x' is on a wholly different scale at site b than at site ");
  EXPECT_THAT(FitFiles({usual, FileOf(Scaled(18)), usual}).notes(), ElementsAre(note));
  EXPECT_THAT(FitFiles({FileOf(Scaled(0.03, 36)), FileOf(Scaled(0.05, 97))}).notes(),
              ElementsAre(note));
}

TEST(Meaning, MarksThatTurnNumbersIntoLevelsAreNotedUnlessLevelsWereAskedFor) {
  for (const char* mark : {"<5", ".a"}) {
    const std::string file = FileOf(Cycle({"5", "6", "7", mark}));
    Job job = JobOf(Job::LINEAR);
    EXPECT_THAT(FitFiles({file}, job).notes(),
                ElementsAre(AllOf(HasSubstr("'x' is fitted as 4 levels"), HasSubstr(mark))));
    job.add_categorical("x");
    EXPECT_THAT(FitFiles({file}, job).notes(), IsEmpty());
  }
}

TEST(Meaning, WildCellsAreNotedByPlaceButNotByValue) {
  const Cell filled = [](int k) { return k == 5 || k == 9 ? "98765" : Scaled(1)(k); };
  const v1::Result result = FitFiles({FileOf(Scaled(1)), FileOf(filled), FileOf(filled)});
  EXPECT_THAT(
      result.notes(),
      ElementsAre(AllOf(HasSubstr("site b: b.csv, line 11, column 'x': a wild outlier, one of 2"),
                        HasSubstr("likewise at 1 more site"), Not(HasSubstr("98765")))));
}

TEST(Meaning, EachColumnsGapsAreCountedAndAnEmptyOneIsNamed) {
  const std::string gappy = FileOf(Cycle({"1", "", "3", "4"}), Cycle({"2", "5", "7", "1", "NA"}));
  const std::string empty = FileOf(Cycle({""}));
  const v1::Result result = FitFiles({gappy, empty});
  ASSERT_EQ(result.gaps_size(), 2);
  EXPECT_EQ(result.gaps(0).ShortDebugString(), "column: \"x\" rows: 50");
  EXPECT_EQ(result.gaps(1).ShortDebugString(), "column: \"y\" rows: 8");
  EXPECT_THAT(result.notes(), AllOf(Contains("rows left out for a gap in: x 50, y 8"),
                                    Contains(HasSubstr("site b: column 'x' is empty"))));
  EXPECT_THAT(FitFiles({empty, empty}).message(), HasSubstr("(gaps: x 80)"));
  EXPECT_THAT(FitFiles({gappy}, JobOf(Job::MEAN, "")).notes(),
              Contains(HasSubstr("complete rows only")));
}

TEST(Meaning, AWordReadAsAGapIsNamedUnlessItIsTooRare) {
  std::vector<model::SiteOptions> sites = SitesWith({FileOf(Cycle({"none", "5", "10", "20"}))});
  const auto note = [&] { return absl::StrJoin(Fit(JobOf(Job::LINEAR), sites).notes(), "\n"); };
  EXPECT_THAT(note(), HasSubstr("column 'x' has 'none' among its numbers"));
  sites[0].policy.min_level_count = 11;
  EXPECT_THAT(note(), AllOf(HasSubstr("column 'x' has a word"), Not(HasSubstr("none"))));
}

TEST(Meaning, CodesThatAreOneNumberAreNoted) {
  const std::string file = FileOf(Cycle({"038.9", "38.9", "401"}));
  Job job = JobOf(Job::LINEAR);
  EXPECT_THAT(FitFiles({file}, job).notes(),
              ElementsAre(HasSubstr("differ only in leading zeros")));
  job.add_categorical("x");
  EXPECT_THAT(FitFiles({file}, job).notes(),
              ElementsAre(HasSubstr("go by their spelling"), HasSubstr("038.9 from 38.9")));
}

TEST(Meaning, AnExposureThatWasNeverLoggedIsNotedOrRefused) {
  const auto fit = [](const std::function<double(double)>& offset) {
    std::string text = "o,x,y\n";
    for (int k = 0; k < 60; ++k) {
      absl::StrAppend(&text, offset(1 + k % 10), ",", k % 7, ",", 2 * (1 + k % 10) + k % 3, "\n");
    }
    Job job = JobOf(Job::POISSON);
    job.set_offset("o");
    return FitFiles({text}, job);
  };
  const auto advice = HasSubstr("--offset 'o' looks like an exposure, but must be its log");
  EXPECT_THAT(fit([](double years) { return std::log(years); }).notes(), IsEmpty());
  EXPECT_THAT(fit([](double years) { return std::log(365 * years); }).notes(), IsEmpty());
  EXPECT_THAT(fit([](double years) { return years; }).notes(),
              ElementsAre(advice, HasSubstr("overdispersed")));
  EXPECT_THAT(fit([](double years) { return 12 * years; }).message(), advice);
}

TEST(Meaning, SharesWithWeightsAreSuccessesOverTrials) {
  Job job = JobOf(Job::LOGISTIC);
  job.set_weights("n");
  // Sites with only 0 and 0.5, with only 0 and 1, and with any share.
  const v1::Result shares = FitFiles(
      {"x,n,y\n1,2,0\n2,4,0.5\n", "x,n,y\n1,3,0\n4,2,1\n", "x,n,y\n3,4,0.75\n2,5,0.2\n"}, job);
  const v1::Result rows = FitFiles({"x,n,y\n1,5,0\n2,3,1\n2,6,0\n3,3,1\n3,1,0\n4,2,1\n"}, job);
  ASSERT_EQ(shares.state(), v1::CONVERGED) << shares.message();
  for (int k = 0; k < 2; ++k) {
    EXPECT_NEAR(shares.coefficients(k).estimate(), rows.coefficients(k).estimate(), 1e-6);
    EXPECT_NEAR(shares.coefficients(k).std_error(), rows.coefficients(k).std_error(), 1e-6);
  }
  EXPECT_THAT(FitFiles({"x,n,y\n1,2,0\n2,4,0.5\n", "x,n,y\n1,3,1\n4,2,2\n"}, job).message(),
              HasSubstr("holds shares, but site b"));
  const std::string halves = FileOf(Scaled(1), Cycle({"0", "0.5", "0"}));
  job.clear_weights();
  EXPECT_THAT(FitFiles({halves}, job).message(), AllOf(HasSubstr("'y'"), HasSubstr("--weights")));
  job.set_positive("0.5");
  EXPECT_EQ(FitFiles({halves}, job).state(), v1::CONVERGED);
}

TEST(Meaning, FoldsAreDealtWithinEachClass) {
  const auto sites = SitesWith({FileOf(Scaled(1), [](int k) { return k < 5 ? "ill" : "well"; })});
  table::Table table = TableAt(sites[0]);
  Job job = JobOf(Job::LOGISTIC);
  for (uint64_t seed = 0; seed < 20; ++seed) {
    job.set_seed(seed);
    v1::Task task;
    task.set_fold(1 + seed % 5);
    const solver::Vector held = model::Select(table, job, task, {}, "a")->held_out;
    EXPECT_EQ(held.head(5).sum(), 1);
    EXPECT_EQ(held.sum(), 8);
  }
}

TEST(Meaning, ValueLabelsKeepTheirCodesOrderAndMatchLabelsOrBareCodes) {
  const std::string codes = FileOf(Cycle({"1", "2", "3"}), Cycle({"0", "1", "1", "0", "0"}));
  const std::string words = FileOf(Cycle({"low", "mid", "high"}),
                                   Cycle({"No event", "Event", "Event", "No event", "No event"}));
  Job job = JobOf(Job::LOGISTIC);
  std::vector<model::SiteOptions> sites = SitesWith({codes, words, codes});
  Label(sites[2], 0, {{1, "low"}, {2, "mid"}, {3, "high"}, {4, "never seen"}});
  Label(sites[2], 1, {{0, "No event"}, {1, "Event"}});
  const v1::Result result = Fit(job, sites);
  EXPECT_THAT(NamesOf(result), ElementsAre("(intercept)", "x=mid", "x=high")) << result.message();
  EXPECT_THAT(result.recipe().labels(), ElementsAre("No event", "Event"));
  EXPECT_THAT(result.notes(), IsEmpty());
  job.add_categorical("x");
  const v1::Result bare = FitFiles({codes, codes, codes}, job);
  EXPECT_THAT(EstimatesOf(result),
              ::testing::Pointwise(::testing::DoubleNear(1e-7), EstimatesOf(bare)));
  const std::vector<double> means = model::Predict(result, TableAt(sites[1]), false)->means;
  EXPECT_EQ(model::Predict(result, TableAt(sites[0]), false)->means, means);
  EXPECT_EQ(model::Predict(result, TableAt(sites[2]), false)->means, means);
  EXPECT_THAT(model::Predict(bare, TableAt(sites[2]), false)->means,
              ::testing::Pointwise(::testing::DoubleNear(1e-7), means));

  job.set_positive("0");
  EXPECT_THAT(Fit(job, sites).recipe().labels(), ElementsAre("Event", "No event"));
  sites[1] = SitesWith({codes, codes})[1];
  Label(sites[1], 0, {{1, "high"}, {2, "mid"}, {3, "low"}});
  EXPECT_THAT(Fit(job, sites).message(), HasSubstr("do not agree on what they mean"));
}

TEST(Meaning, NoRoleLetsIdentifiersLeaveAndNoDirtyCellAsksToLiftTheGuard) {
  std::string records = "id,x,y\n";
  for (int k = 0; k < 15; ++k) absl::StrAppend(&records, "R", 700 + k, ",", k % 4, ",", k, "\n");
  std::vector<model::SiteOptions> sites = SitesWith({records});
  Job job = JobOf(Job::LINEAR);
  job.set_l1_auto(true);
  job.set_fold_column("id");
  const v1::Task task;
  const auto survey = [&] { return model::Site(sites[0], job, task, {}).Survey({}); };
  EXPECT_THAT(MessageOf(survey().status()), HasSubstr("'id' of a.csv looks like an identifier"));
  sites[0].policy.allow_identifiers = true;
  EXPECT_EQ(survey()->folds_size(), 15);

  std::string numbers = "x,y\n";
  for (int k = 0; k < 15; ++k) absl::StrAppend(&numbers, k, ",", k % 4, "\n");
  for (const auto& files : {std::vector{numbers + "l6,1\n"},
                            std::vector<std::string>{numbers, "x,y\n1,1\nl6,2\nl6,3\n"}}) {
    const v1::Result result = FitFiles(files);
    EXPECT_EQ(result.state(), v1::BAD_INPUT);
    EXPECT_THAT(result.message(), AllOf(HasSubstr("'x'"), Not(HasSubstr("--allow"))));
  }
}

}  // namespace
}  // namespace walkman::testing
