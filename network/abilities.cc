#include "network/abilities.h"

#include <algorithm>
#include <map>

#include "absl/strings/ascii.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/str_split.h"
#include "base/text.h"

namespace walkman::network {
namespace {

using google::protobuf::FieldDescriptor;
using v1::Job;

std::string Dashed(const std::string& name) {
  return absl::AsciiStrToLower(absl::StrReplaceAll(name, {{"_", "-"}}));
}

// This and IsLaterChoice record what 0.1.0's job.proto held, so they never change.
bool IsLaterField(const FieldDescriptor& field) { return field.number() > Job::kPaceFieldNumber; }

bool IsLaterChoice(const FieldDescriptor& field, int choice) {
  static const std::map<int, int> kLastChoices = {
      {Job::kModelFieldNumber, Job::MEAN},      {Job::kMissingFieldNumber, Job::ERROR},
      {Job::kPenaltyFieldNumber, Job::SCAD},    {Job::kL1RuleFieldNumber, Job::ONE_SE},
      {Job::kUpdateFieldNumber, Job::GRADIENT}, {Job::kMetricFieldNumber, Job::IDENTITY},
      {Job::kWalkFieldNumber, Job::METROPOLIS}};
  return choice > (IsLaterField(field) ? 0 : kLastChoices.at(field.number()));
}

bool IsChoice(const FieldDescriptor& field) {
  return field.enum_type() != nullptr && !field.is_repeated();
}

std::string AbilityOf(const FieldDescriptor& field, int choice) {
  const auto* value = field.enum_type()->FindValueByNumber(choice);
  return absl::StrCat(FlagOf(field), " ",
                      value != nullptr ? ChoiceOf(*value) : absl::StrCat(choice));
}

std::vector<int> NumbersOf(const std::string& version) {
  std::vector<int> numbers;
  for (const absl::string_view part : absl::StrSplit(version, '.')) {
    if (!absl::SimpleAtoi(part, &numbers.emplace_back())) numbers.back() = 0;
  }
  return numbers;
}

}  // namespace

const char* Version() { return WALKMAN_VERSION; }

bool IsOlder(const std::string& version, const std::string& than) {
  return NumbersOf(version) < NumbersOf(than);
}

const v1::Program& FirstRelease() {
  static const v1::Program& release = *[] {
    auto* program = new v1::Program;
    program->set_version("0.1.0");
    for (int model = Job::LINEAR; model <= Job::MEAN; ++model) {
      program->add_abilities("--model " + Dashed(Job::Model_Name(model)));
    }
    return program;
  }();
  return release;
}

bool Has(const v1::Program& program, const std::string& ability) {
  return std::ranges::find(program.abilities(), ability) != program.abilities().end();
}

std::string FlagOf(const FieldDescriptor& field) { return "--" + Dashed(field.name()); }

std::string ChoiceOf(const google::protobuf::EnumValueDescriptor& value) {
  return value.name().ends_with("_AUTO") ? "auto" : Dashed(value.name());
}

std::string ModelName(const Job& job) {
  return job.model() == Job::MODEL_UNSPECIFIED ? job.model_name()
                                               : Dashed(Job::Model_Name(job.model()));
}

std::vector<std::string> LaterSettingsOf(const google::protobuf::Descriptor& type) {
  std::vector<std::string> settings;
  for (int k = 0; k < type.field_count(); ++k) {
    const FieldDescriptor& field = *type.field(k);
    if (field.number() == Job::kModelNameFieldNumber) continue;
    if (!IsChoice(field) && IsLaterField(field)) settings.push_back(FlagOf(field));
    for (int v = 0; IsChoice(field) && v < field.enum_type()->value_count(); ++v) {
      const int choice = field.enum_type()->value(v)->number();
      if (IsLaterChoice(field, choice)) settings.push_back(AbilityOf(field, choice));
    }
  }
  return settings;
}

std::vector<std::string> LaterSettingsIn(const google::protobuf::Message& job) {
  const google::protobuf::Reflection& access = *job.GetReflection();
  std::vector<const FieldDescriptor*> given;
  access.ListFields(job, &given);
  std::vector<std::string> settings;
  for (const FieldDescriptor* field : given) {
    if (field->number() == Job::kModelNameFieldNumber) continue;
    if (IsChoice(*field)) {
      const int choice = access.GetEnumValue(job, field);
      if (IsLaterChoice(*field, choice)) settings.push_back(AbilityOf(*field, choice));
    } else if (IsLaterField(*field)) {
      settings.push_back(FlagOf(*field));
    }
  }
  const google::protobuf::UnknownFieldSet& unknown = access.GetUnknownFields(job);
  for (int k = 0; k < unknown.field_count(); ++k) {
    settings.push_back(absl::StrCat("the job's field ", unknown.field(k).number()));
  }
  return settings;
}

absl::Status RequireAbilities(const Job& job, const v1::Program& program,
                              const std::string& party) {
  std::vector<std::string> lacking = LaterSettingsIn(job);
  if (!ModelName(job).empty()) lacking.push_back("--model " + ModelName(job));
  std::erase_if(lacking, [&](const std::string& need) { return Has(program, need); });
  if (lacking.empty()) return absl::OkStatus();
  return BadInput(party, " runs walkman ", Printable(program.version()), ", which lacks ",
                  Shortened(ListNames(lacking), 500), "; upgrade it");
}

bool FirstReleaseKnows(const Job& job) { return RequireAbilities(job, FirstRelease(), "").ok(); }

Job Sealed(Job job) {
  const std::string name = ModelName(job);
  Job::Model model = Job::MODEL_UNSPECIFIED;
  if (FirstReleaseKnows(job)) Job::Model_Parse(absl::AsciiStrToUpper(name), &model);
  job.set_model(model);
  job.set_model_name(model == Job::MODEL_UNSPECIFIED ? name : "");
  return job;
}

std::string FallbackNote(const std::string& parties, const std::string& version) {
  return absl::StrCat("the job used only what walkman ", Printable(version),
                      " can do, as that is the version at ", parties);
}

}  // namespace walkman::network
