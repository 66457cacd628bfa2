#include "network/abilities.h"

#include <gmock/gmock.h>
#include <google/protobuf/descriptor.pb.h>
#include <google/protobuf/dynamic_message.h>
#include <google/protobuf/text_format.h>

#include "network/records.h"
#include "walkman/v1/state.pb.h"

namespace walkman::network {
namespace {

namespace pb = google::protobuf;
using ::testing::Contains;
using ::testing::ElementsAre;
using ::testing::IsEmpty;
using ::testing::StartsWith;

// job.proto as a later release might have it: with a field, and a choice of --walk, added.
class LaterRelease : public ::testing::Test {
 protected:
  LaterRelease() {
    pb::FileDescriptorProto file;
    v1::Job::descriptor()->file()->CopyTo(&file);
    pb::DescriptorProto& job = *file.mutable_message_type(v1::Job::descriptor()->index());
    pb::TextFormat::ParseFromString("name: 'keep_if' number: 900 type: TYPE_STRING label: 1",
                                    job.add_field());
    pb::TextFormat::ParseFromString(
        "name: 'LEAP_FROG' number: 90",
        job.mutable_enum_type(v1::Job::Walk_descriptor()->index())->add_value());
    type_ = pool_.BuildFile(file)->FindMessageTypeByName("Job");
  }

  std::unique_ptr<pb::Message> JobOf(const std::string& text) {
    std::unique_ptr<pb::Message> job(factory_.GetPrototype(type_)->New());
    EXPECT_TRUE(pb::TextFormat::ParseFromString(text, job.get()));
    return job;
  }

  v1::Job AsReadHere(const std::string& text) {
    v1::Job job;
    EXPECT_TRUE(job.ParseFromString(JobOf(text)->SerializeAsString()));
    return job;
  }

  pb::DescriptorPool pool_;
  pb::DynamicMessageFactory factory_;
  const pb::Descriptor* type_;
};

TEST_F(LaterRelease, WhatItAddsBecomesAnAbilityAndANeedByItself) {
  EXPECT_THAT(LaterSettingsOf(*type_), Contains("--keep-if"));
  EXPECT_THAT(LaterSettingsOf(*type_), Contains("--walk leap-frog"));
  EXPECT_THAT(LaterSettingsIn(*JobOf("model: MEAN walk: METROPOLIS pace: 1")), IsEmpty());
  EXPECT_THAT(LaterSettingsIn(*JobOf("walk: LEAP_FROG keep_if: 'a > 1'")),
              ElementsAre("--walk leap-frog", "--keep-if"));
}

TEST_F(LaterRelease, ItsJobsAreRefusedHere) {
  EXPECT_EQ(RequireAbilities(AsReadHere("model: MEAN walk: LEAP_FROG keep_if: 'a > 1'"),
                             FirstRelease(), "site a"),
            BadInput("site a runs walkman 0.1.0, which lacks --walk 90, the job's field 900; ",
                     "upgrade it"));
}

TEST_F(LaterRelease, ItsJobsTravelInAFormThatTheFirstReleaseRefuses) {
  const v1::Job later = Sealed(AsReadHere("model: LINEAR keep_if: 'a > 1'"));
  EXPECT_EQ(later.model(), v1::Job::MODEL_UNSPECIFIED);
  EXPECT_EQ(ModelName(later), "linear");
  EXPECT_EQ(Sealed(AsReadHere("model_name: 'linear'")).DebugString(), "model: LINEAR\n");
}

TEST_F(LaterRelease, ItsJobsAreStoredInAFormThatTheFirstReleaseRefuses) {
  MemoryStorage storage;
  for (const auto& [text, header] : {std::pair("model: LINEAR", "walkman-state 1 "),
                                     std::pair("keep_if: 'a > 1'", "walkman-state 2 ")}) {
    const v1::Job job = AsReadHere(text);
    ASSERT_TRUE(SaveRecord(storage, "job", job, job).ok());
    EXPECT_THAT(storage.files()["job"], StartsWith(header));
    v1::Job read;
    ASSERT_TRUE(LoadRecord(storage, "job", read).ok());
    EXPECT_EQ(read.SerializeAsString(), job.SerializeAsString());
  }
}

TEST(Versions, AreComparedByNumber) {
  EXPECT_TRUE(IsOlder("0.9.0", "0.10.0"));
  EXPECT_TRUE(IsOlder(FirstRelease().version(), Version()));
  EXPECT_FALSE(IsOlder("1.0.0", "0.10.0") || IsOlder("0.1.0", "0.1.0"));
}

TEST(Records, TextThatIsNotUtf8IsEscapedAndAllElseKept) {
  v1::CoordinatorState state;
  state.mutable_topology()->set_name("caf?");
  state.add_members()->set_name("Zürich");
  state.add_removed_lives(0xe9e9e9e9e9e9e9e9);
  std::string encoded = state.SerializeAsString();
  encoded[encoded.find("caf?") + 3] = '\xe9';
  MemoryStorage storage;
  ASSERT_TRUE(storage.Save("coordinator", encoded).ok());
  v1::CoordinatorState read;
  ASSERT_TRUE(LoadRecord(storage, "coordinator", read).ok());
  state.mutable_topology()->set_name("caf\\xe9");
  EXPECT_EQ(read.DebugString(), state.DebugString());
}

// A reader would ignore a new field and mispredict, unless FormatVersionFor knows of it. Without
// the codes of levels, it only refuses a level that it never saw.
TEST(SavedModels, ARecipeHasNoFieldThatTheFormatVersionLeavesOut) {
  EXPECT_EQ(v1::Recipe::descriptor()->field_count(), 15);
  EXPECT_EQ(v1::Feature::descriptor()->field_count(), 6);
  EXPECT_EQ(v1::Effect::descriptor()->field_count(), 2);
}

}  // namespace
}  // namespace walkman::network
