#include "network/job_words.h"

#include "absl/strings/str_join.h"
#include "base/text.h"
#include "network/abilities.h"

namespace walkman::network {
namespace {

using google::protobuf::FieldDescriptor;

std::vector<std::string> ValuesOf(const v1::Job& job, const FieldDescriptor* field) {
  const google::protobuf::Reflection& access = *v1::Job::GetReflection();
  const bool text = field->cpp_type() == FieldDescriptor::CPPTYPE_STRING;
  if (field->is_repeated()) {
    std::vector<std::string> items(access.FieldSize(job, field));
    for (int k = 0; k < std::ssize(items); ++k) {
      items[k] = text ? access.GetRepeatedString(job, field, k)
                      : ShortestText(access.GetRepeatedDouble(job, field, k));
    }
    if (field->number() == v1::Job::kReferenceFieldNumber) return items;
    for (std::string& item : items) {
      if (item.find(',') != std::string::npos) item = absl::StrCat("\"", item, "\"");
    }
    return {absl::StrJoin(items, ",")};
  }
  switch (field->cpp_type()) {
    case FieldDescriptor::CPPTYPE_STRING:
      return {access.GetString(job, field)};
    case FieldDescriptor::CPPTYPE_ENUM:
      return {ChoiceOf(*access.GetEnum(job, field))};
    case FieldDescriptor::CPPTYPE_DOUBLE:
      return {ShortestText(access.GetDouble(job, field))};
    case FieldDescriptor::CPPTYPE_UINT32:
      return {absl::StrCat(access.GetUInt32(job, field))};
    default:
      return {absl::StrCat(access.GetUInt64(job, field))};
  }
}

}  // namespace

std::vector<std::string> WordsOf(const v1::Job& job) {
  std::vector<std::string> words = {"--model", ModelName(job)};
  std::vector<const FieldDescriptor*> given;
  v1::Job::GetReflection()->ListFields(job, &given);
  for (const FieldDescriptor* field : given) {
    const int number = field->number();
    if (number == v1::Job::kModelFieldNumber || number == v1::Job::kModelNameFieldNumber) continue;
    if (number == v1::Job::kL1AutoFieldNumber) {
      words.insert(words.end(), {"--l1", "auto"});
    } else if (field->cpp_type() == FieldDescriptor::CPPTYPE_BOOL) {
      words.push_back(FlagOf(*field));
    } else {
      for (const std::string& value : ValuesOf(job, field))
        words.insert(words.end(), {FlagOf(*field), value});
    }
  }
  return words;
}

}  // namespace walkman::network
