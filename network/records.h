// Messages in a state folder.
#pragma once

#include <string>

#include "base/storage.h"
#include "walkman/v1/job.pb.h"

namespace walkman::network {

// `job` is the one in the message. If 0.1.0 would misread it, the file gets a version that 0.1.0
// refuses.
absl::Status SaveRecord(Storage& storage, const std::string& name,
                        const google::protobuf::Message& message, const v1::Job& job);

// As Storage::LoadMessage. 0.1.0 could store an edge file's name that is not UTF-8, which protobuf
// will not parse; such text is escaped here.
absl::Status LoadRecord(const Storage& storage, const std::string& name,
                        google::protobuf::Message& message);

}  // namespace walkman::network
