// What a program can do and what a job needs, so that parties of different releases work together.
//
// An ability is spelt as the flag that asks for it: "--model poisson". Every party has the flags
// and choices of 0.1.0, so of those only the models are listed. A field or a choice added to
// job.proto becomes an ability by itself. What agents do unasked has a name in words.
#pragma once

#include <string>
#include <vector>

#include "base/status.h"
#include "walkman/v1/job.pb.h"

namespace walkman::network {

// Using the relay, counting the hops through it and reporting links.
inline constexpr char kRelay[] = "the relay";

const char* Version();  // Of this program.

// Compares the numbers between the dots.
bool IsOlder(const std::string& version, const std::string& than);

// What a party states in its status. 0.1.0 states nothing.
const v1::Program& FirstRelease();
template <typename Status>
v1::Program ProgramIn(const Status& status) {
  if (status.version().empty()) return FirstRelease();
  v1::Program program;
  program.set_version(status.version());
  *program.mutable_abilities() = status.abilities();
  return program;
}
template <typename Status>
void StateProgram(const v1::Program& program, Status& status) {
  status.set_version(program.version());
  *status.mutable_abilities() = program.abilities();
}

bool Has(const v1::Program& program, const std::string& ability);

// "--l1-rule" for "l1_rule", and "one-se" for ONE_SE; `auto` for a choice that ends in _AUTO.
std::string FlagOf(const google::protobuf::FieldDescriptor& field);
std::string ChoiceOf(const google::protobuf::EnumValueDescriptor& value);

// As typed: "logistic". Empty if the job names none.
std::string ModelName(const v1::Job& job);

// What `type`, a release's Job, has gained since 0.1.0; and what of that `job` uses. A field that
// this program does not know is listed by its number.
std::vector<std::string> LaterSettingsOf(const google::protobuf::Descriptor& type);
std::vector<std::string> LaterSettingsIn(const google::protobuf::Message& job);

// Refuses a job that `program` would not honour, naming `party` as the one to upgrade.
absl::Status RequireAbilities(const v1::Job& job, const v1::Program& program,
                              const std::string& party);
bool FirstReleaseKnows(const v1::Job& job);

// The job as it must travel and be stored. 0.1.0 ignores fields that it does not know, but refuses
// a job whose `model` is unset; so a job is given `model` exactly if 0.1.0 knows all of it.
v1::Job Sealed(v1::Job job);

// The note on a result that `parties`, of an older release, had a part in.
std::string FallbackNote(const std::string& parties, const std::string& version);

}  // namespace walkman::network
