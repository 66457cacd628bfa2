#include "network/records.h"

#include <google/protobuf/unknown_field_set.h>

#include "base/text.h"
#include "network/abilities.h"

namespace walkman::network {
namespace {

using google::protobuf::UnknownField;

// Makes every string of an encoded message valid. Returns false if the bytes are no message.
bool RepairText(const google::protobuf::Descriptor& type, std::string& encoded) {
  google::protobuf::UnknownFieldSet fields;
  if (!fields.ParseFromString(encoded)) return false;
  for (int k = 0; k < fields.field_count(); ++k) {
    UnknownField& value = *fields.mutable_field(k);
    const auto* field = type.FindFieldByNumber(value.number());
    if (field == nullptr || value.type() != UnknownField::TYPE_LENGTH_DELIMITED) continue;
    std::string& bytes = *value.mutable_length_delimited();
    if (field->type() == google::protobuf::FieldDescriptor::TYPE_STRING) bytes = ValidUtf8(bytes);
    if (field->message_type() != nullptr && !RepairText(*field->message_type(), bytes))
      return false;
  }
  return fields.SerializeToString(&encoded);
}

}  // namespace

absl::Status SaveRecord(Storage& storage, const std::string& name,
                        const google::protobuf::Message& message, const v1::Job& job) {
  return storage.SaveAs(FirstReleaseKnows(job) ? 1 : 2, name, message.SerializeAsString());
}

absl::Status LoadRecord(const Storage& storage, const std::string& name,
                        google::protobuf::Message& message) {
  WALKMAN_ASSIGN_OR_RETURN(std::string encoded, storage.Load(name));
  const bool whole =
      RepairText(*message.GetDescriptor(), encoded) && message.ParseFromString(encoded);
  return whole ? absl::OkStatus() : storage.Damaged(name);
}

}  // namespace walkman::network
