#include "coordinator/job_run.h"

#include "coordinator/fixtures.h"
#include "masks/pooled_mark.h"

namespace walkman::coordinator {
namespace {

using ::testing::Contains;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::Not;

class JobRunTest : public ::testing::Test {
 protected:
  JobRunTest() {
    Hear(CallFrom("a", 1));
    Hear(CallFrom("b", 2));
  }

  void Hear(const v1::SyncRequest& request) {
    ASSERT_TRUE(members_.Hear(request, clock_.now).ok());
  }

  void Submit(const v1::Job& job = LinearJob()) {
    v1::JobState state;
    state.set_submitted(clock_.Wall());
    state.mutable_record()->set_id(1);
    state.mutable_record()->set_state(v1::WAITING);
    *state.mutable_record()->mutable_job() = job;
    run_ = std::make_unique<JobRun>(state, members_, clock_, random_);
  }

  void Start(const v1::Job& job = LinearJob()) {
    Submit(job);
    run_->Start();
  }

  void Welcome(const v1::SyncRequest& request) {
    Hear(request);
    run_->Welcome(request.member().name());
  }

  const v1::JobRecord& record() const { return run_->record(); }
  uint64_t task() const { return record().tasks(0).id(); }

  v1::Outcome FirstTaskEnds(v1::State state, uint64_t hops) const {
    v1::Outcome outcome;
    outcome.set_task(task());
    outcome.set_state(state);
    outcome.mutable_end()->set_hops(hops);
    return outcome;
  }

  v1::AgentStatus StatusOf(const std::string& name, uint64_t hops, uint64_t fingerprint) const {
    v1::AgentStatus status;
    status.set_name(name);
    status.set_job(1);
    status.set_fingerprint(fingerprint);
    status.add_tasks()->set_task(task());
    status.mutable_tasks(0)->set_hops(hops);
    return status;
  }

  FakeClock clock_;
  solver::Random random_{1};
  Membership members_{2};
  std::unique_ptr<JobRun> run_;
};

TEST_F(JobRunTest, ASiteThatJoinsStartsItOverAndEveryTasksHopsCount) {
  Start();
  const uint64_t first = task();
  EXPECT_FALSE(run_->Observe(StatusOf("a", 40, 5)));
  EXPECT_FALSE(run_->Observe(StatusOf("b", 30, 6)));  // An older report.
  Welcome(CallFrom("c", 3));
  EXPECT_NE(task(), first);
  EXPECT_EQ(record().members_size(), 3);
  EXPECT_THAT(record().notes(), ElementsAre("site c joined during the job"));
  run_->Accept(FirstTaskEnds(v1::CONVERGED, 100));
  EXPECT_EQ(record().state(), v1::CONVERGED);
  EXPECT_EQ(record().outcome().end().hops(), 140);
}

TEST_F(JobRunTest, ASiteThatComesBackKeepsTheTaskAndItsOldLifeButNotItsOldAddress) {
  Start();
  const uint64_t first = task();
  clock_.now = 10;
  v1::SyncRequest back = CallFrom("a", 7);
  back.mutable_member()->set_address("moved:1");
  Welcome(back);
  EXPECT_EQ(task(), first);
  EXPECT_EQ(record().members(0).address(), "moved:1");
  EXPECT_EQ(record().members(0).life(), 1);
}

TEST_F(JobRunTest, AChangedFileStartsItOver) {
  Start();
  const uint64_t first = task();
  EXPECT_FALSE(run_->Observe(StatusOf("a", 1, 5)));
  EXPECT_FALSE(run_->Observe(StatusOf("a", 2, 0)));  // Restarted, and has not read it yet.
  EXPECT_TRUE(run_->Observe(StatusOf("a", 3, 8)));
  EXPECT_NE(task(), first);
  EXPECT_THAT(record().notes(), ElementsAre(HasSubstr("site a came back with a changed file")));
}

class PrivateJobRunTest : public JobRunTest {
 protected:
  PrivateJobRunTest() {
    Hear(CallFrom("c", 3));
    v1::Job job = LinearJob();
    job.set_private_(true);
    Start(job);
  }

  uint64_t MarkOf(uint64_t digest) const {
    return masks::PooledMark(masks::HashOfNames(record().members()), digest);
  }

  void Converge(uint64_t digest) {
    v1::Outcome outcome = FirstTaskEnds(v1::CONVERGED, 10);
    outcome.mutable_end()->mutable_plan()->set_digest(digest);
    run_->Accept(outcome);
  }
};

TEST_F(PrivateJobRunTest, AChangedPooledDigestIsNotedWithoutNamingASite) {
  EXPECT_FALSE(run_->Observe(StatusOf("a", 1, MarkOf(5))));
  Welcome(CallFrom("b", 7));
  Converge(6);
  EXPECT_THAT(record().notes(), ElementsAre(HasSubstr("a site's file changed")));
}

TEST_F(PrivateJobRunTest, ALateMarkOfEarlierMembersIsNoChangedFile) {
  const uint64_t earlier = MarkOf(5);
  run_->Observe(StatusOf("a", 1, earlier));
  Welcome(CallFrom("d", 4));
  run_->Observe(StatusOf("b", 1, MarkOf(6)));
  run_->Observe(StatusOf("a", 1, earlier));
  Converge(6);
  EXPECT_THAT(record().notes(), ElementsAre("site d joined during the job"));
}

TEST_F(JobRunTest, ATimeoutNamesThoseItWaitedFor) {
  v1::Job job = LinearJob();
  job.set_timeout(30);
  Start(job);
  clock_.now = 20;
  Hear(CallFrom("a", 1));
  EXPECT_EQ(run_->SecondsLeft(), 10);
  run_->End(v1::TIMEOUT, "");
  EXPECT_EQ(record().outcome().message(), "stopped at --timeout 30, waiting for b");
  EXPECT_EQ(run_->SecondsLeft(), std::nullopt);
}

TEST_F(JobRunTest, CrossValidationProbesThenWalksTheFoldsThenRefitsAtTheLeastError) {
  v1::Job job = LinearJob();
  job.set_l1_auto(true);
  job.set_folds(2);
  for (const double l1 : {0.1, 1.0, 0.01}) job.add_l1_grid(l1);
  Start(job);
  v1::Outcome probe = FirstTaskEnds(v1::CONVERGED, 10);
  probe.set_l1_ceiling(2);
  run_->Accept(probe);
  ASSERT_EQ(record().tasks_size(), 2);
  EXPECT_THAT(record().tasks(1).l1(), ElementsAre(1, 0.1, 0.01));
  for (const double least : {2.0, 4.0}) {
    v1::Outcome fold = FirstTaskEnds(v1::CONVERGED, 10);
    fold.set_held_out_weight(1);
    for (const double deviance : {9.0, least, 5.0}) {
      fold.mutable_end()->mutable_course()->add_held_out(deviance);
    }
    run_->Accept(fold);
  }
  EXPECT_THAT(record().tasks(0).l1(), ElementsAre(0.1));
  EXPECT_EQ(record().cross_validation().curve(1).error(), 3);
  run_->Accept(FirstTaskEnds(v1::CONVERGED, 10));
  EXPECT_EQ(record().state(), v1::CONVERGED);
  EXPECT_EQ(run_->Hops(), 40);
}

TEST_F(JobRunTest, TasksFallBackToWhatTheOldestMemberCanDoWithANote) {
  Start();
  EXPECT_THAT(record().abilities(), Contains("--model mean"));
  EXPECT_TRUE(record().notes().empty());
  const uint64_t first = task();
  Welcome(CallFrom("b", 7, ProgramWithout("--model mean")));
  EXPECT_NE(task(), first);
  EXPECT_THAT(record().abilities(), Not(Contains("--model mean")));
  EXPECT_THAT(record().notes(), ElementsAre(network::FallbackNote("b", "0.0.9")));
}

TEST_F(JobRunTest, AMemberThatCannotHonourItEndsItWhetherItWaitsOrRuns) {
  for (const bool running : {false, true}) {
    running ? Start() : Submit();
    Welcome(CallFrom("b", running ? 7 : 8, ProgramWithout("--model linear")));
    EXPECT_EQ(record().state(), v1::BAD_INPUT);
    EXPECT_THAT(record().outcome().message(), HasSubstr("site b runs walkman 0.0.9"));
    EXPECT_TRUE(record().tasks().empty());
  }
}

}  // namespace
}  // namespace walkman::coordinator
