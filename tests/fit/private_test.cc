// A private job has the open one's answer, and nothing of a site's travels unmasked but names.
#include <gmock/gmock.h>
#include <google/protobuf/text_format.h>

#include "fit/masked/figures.h"
#include "fit/masked/names.h"
#include "fit/run.h"
#include "support/seeds.h"

namespace walkman::testing {
namespace {

using google::protobuf::FieldDescriptor;
using google::protobuf::Message;

v1::Job Privately(v1::Job job) {
  job.set_private_(true);
  return job;
}

// SEEDS widens it.
TEST(Private, HardProblemsHaveThePooledAnswerWheneverAnOpenJobHas) {
  const uint64_t first = FromEnvironment("FIRST_SEED", 0);
  const uint64_t count = FromEnvironment("SEEDS", 99);
  uint64_t compared = 0;
  std::vector<uint64_t> missed;
  for (uint64_t seed = first; seed < first + count; ++seed) {
    const HardProblem problem(seed);
    v1::Job job = problem.job;
    job.clear_plain(), job.clear_walk(), job.clear_update(), job.clear_metric();
    if (seed % 4 == 1) job.set_metric(v1::Job::DIAGONAL);
    if (seed % 4 == 2 && job.l1() > 0) job.set_metric(v1::Job::WORKING_SET);
    job.set_tokens(1 + seed % 3);
    if (problem.data.sites < 3) continue;
    const v1::Result result = Fit(Privately(job), SitesOf(problem.data), problem.topology);
    if (result.message().find("usable rows") != std::string::npos) continue;
    if (result.state() != v1::CONVERGED) {
      if (Fit(job, SitesOf(problem.data), problem.topology).state() != result.state())
        missed.push_back(seed);
      continue;
    }
    const PooledAnswer pooled = PooledFitFrom(EstimatesOf(result), problem.data, job);
    EXPECT_LE(DistanceFrom(pooled.estimates, result, problem.data, pooled.rounding),
              100 * job.tol())
        << "seed " << seed;
    ++compared;
  }
  std::printf("%s", absl::StrCat(compared, " compared; ", missed.size(),
                                 " end otherwise than in the open\n")
                        .c_str());
  EXPECT_GT(compared, count / 3);
  EXPECT_LE(missed.size(), count / 100) << ::testing::PrintToString(missed);
}

TEST(Private, ColumnsFromTinyToHugeNeedNoSetting) {
  for (const double scale : {1e-90, 1e-9, 1.0, 1e9, 1e90}) {
    Dataset data = MakeDataset({}, 3);
    for (Row& row : data.rows) {
      row.x = {scale * row.x[0], 2e9 + std::round(100 * row.x[1]), 0.1};
      row.y /= std::sqrt(scale);
    }
    const v1::Result open = Fit(JobFor({}), SitesOf(data));
    const v1::Result masked = Fit(Privately(JobFor({})), SitesOf(data));
    ASSERT_EQ(masked.state(), v1::CONVERGED) << masked.message();
    EXPECT_TRUE(masked.coefficients(3).aliased());
    for (int k = 0; k < 3; ++k) {
      EXPECT_NEAR(masked.coefficients(k).estimate() / open.coefficients(k).estimate(), 1, 1e-7)
          << scale;
      EXPECT_NEAR(masked.coefficients(k).std_error() / open.coefficients(k).std_error(), 1, 1e-7);
    }
    EXPECT_TRUE(masked.sites().empty());
    EXPECT_NEAR(masked.quality().r_squared(), open.quality().r_squared(), 1e-9);
  }
}

// Sets every field of the message, and lists them all.
void FillFields(Message& message, const std::string& path, std::set<std::string>& paths) {
  const google::protobuf::Reflection& access = *message.GetReflection();
  for (int k = 0; k < message.GetDescriptor()->field_count(); ++k) {
    const FieldDescriptor* field = message.GetDescriptor()->field(k);
    if (field->message_type() != nullptr) {
      FillFields(field->is_repeated() ? *access.AddMessage(&message, field)
                                      : *access.MutableMessage(&message, field),
                 path + field->name() + ".", paths);
      continue;
    }
    paths.insert(path + field->name());
    const bool text = field->cpp_type() == FieldDescriptor::CPPTYPE_STRING;
    ASSERT_TRUE(google::protobuf::TextFormat::ParseFieldValueFromString(text ? "'a'" : "1", field,
                                                                        &message));
  }
}

void ListFields(const Message& message, const std::string& path, std::set<std::string>& paths) {
  const google::protobuf::Reflection& access = *message.GetReflection();
  std::vector<const FieldDescriptor*> fields;
  access.ListFields(message, &fields);
  for (const FieldDescriptor* field : fields) {
    if (field->message_type() == nullptr) {
      paths.insert(path + field->name());
    } else {
      ListFields(field->is_repeated() ? access.GetRepeatedMessage(message, field, 0)
                                      : access.GetMessage(message, field),
                 path + field->name() + ".", paths);
    }
  }
}

// A new member of Sums, or a new Total, does not compile in fit/masked/figures.cc.
TEST(Private, EveryFieldOfTheSumsIsMaskedOrKeptBackOrListedAsVisible) {
  std::set<std::string> visible = {
      "first_site",    "sparse",           "highest_index",         "unseen_drops", "dot",
      "features.name", "features.derived", "interactions.features", "gaps.column"};
  std::set<std::string> masked = {"rows",
                                  "rows_dropped",
                                  "rows_excluded",
                                  "weight",
                                  "exposure",
                                  "digest",
                                  "sites",
                                  "diagonal_only",
                                  "withholds_scores",
                                  "shares",
                                  "entries",
                                  "entry_pairs",
                                  "uses_index_zero",
                                  "used_indices",
                                  "sparse_means",
                                  "sparse_squares",
                                  "offset_fit.sum",
                                  "offset_fit.by_target",
                                  "offset_fit.log_by_target",
                                  "offset_fit.not_exposure",
                                  "gaps.rows",
                                  "gaps.undefined",
                                  "notes.topic",
                                  "notes.sites",
                                  "interactions.cells.weight",
                                  "interactions.cells.moments.mean",
                                  "interactions.cells.moments.squares"};
  std::set<std::string> kept_back = {"gaps.reason", "notes.text",     "interactions.cells.levels",
                                     "target.name", "target.derived", "by.name",
                                     "by.derived"};
  for (const std::string levels :
       {"features.levels.", "target.levels.", "by.levels.", "folds.", "codings.levels."}) {
    for (const char* field : {"name", "respelt", "code", "recoded", "rank", "spelt", "date"})
      visible.insert(levels + field);
    masked.insert({levels + "weight", levels + "beside_sought"});
    kept_back.insert({levels + "site", levels + "shared"});
  }
  // A feature's level is of a group that is known by a level, and only the first traits are shown.
  visible.insert({"features.levels.site", "codings.column", "codings.traits.what", "least_sites"});
  masked.insert("codings.sizes.what");
  kept_back.insert({"codings.traits.site", "codings.sizes.site"});
  for (const std::string column : {"features.", "target.", "by."}) {
    for (const char* field : {"moments.mean", "moments.squares", "texts", "distinct", "labelled",
                              "withheld", "hides_all", "hides_groups"})
      masked.insert(column + field);
    for (const char* field : {"first_text", "least.site", "least.mean", "least.deviation",
                              "most.site", "most.mean", "most.deviation"}) {
      kept_back.insert(column + field);
    }
  }
  v1::Survey survey;
  std::set<std::string> all;
  FillFields(survey, "", all);
  std::set<std::string> shown;
  ListFields(fit::NamesIn(survey), "", shown);
  EXPECT_EQ(shown, visible);
  for (const auto* some : {&masked, &kept_back}) visible.insert(some->begin(), some->end());
  EXPECT_EQ(all, visible)
      << "a new field needs lanes in fit/masked, or a place in docs/security.md";

  const auto names = [](const google::protobuf::Descriptor* type) {
    std::vector<std::string> fields(type->field_count());
    for (int k = 0; k < type->field_count(); ++k) fields[k] = type->field(k)->name();
    return fields;
  };
  EXPECT_THAT(names(v1::ScoreBins::descriptor()),
              ::testing::ElementsAre("steps", "counts", "weights", "withheld"));
  EXPECT_THAT(names(v1::SiteFit::descriptor()),
              ::testing::UnorderedElementsAre("weight", "deviance", "residual", "baseline",
                                              "pearson",  // Masked.

                                              "agent", "rows", "rows_dropped", "rows_excluded",
                                              "coefficients", "unfitted", "intercept"));
}

TEST(Private, SumsThatHaveNoLanesAreRefused) {
  const v1::Job job = JobFor({});
  fit::Inquiry inquiry;
  inquiry.mutable_ranking();
  const auto passes = [&](fit::Sums sums) {
    masks::LaneWriter lanes({}, {}, 3);
    return fit::VisitFigures(inquiry, {}, job, sums, lanes).ok();
  };
  fit::Sums total;
  total.Add(fit::Total::kSecant, 1);
  fit::Sums peak;
  peak.Raise(fit::Peak::kLipschitz, 1);
  EXPECT_TRUE(passes({}));
  EXPECT_FALSE(passes(total));
  EXPECT_FALSE(passes(peak));
}

}  // namespace
}  // namespace walkman::testing
