// A result as JSON, which is also the saved model.
#pragma once

#include <string>

#include "base/status.h"
#include "walkman/v1/result.pb.h"

namespace walkman::model {

// Protobuf's JSON mapping with the original field names and zero values printed.
std::string ToJson(const google::protobuf::Message& message);

// The latest format that this program reads. It is raised whenever a recipe gains a field that a
// reader must not ignore.
constexpr int kModelFormatVersion = 4;

// The earliest format whose readers predict correctly from this result.
int FormatVersionFor(const v1::Result& result);

// Any result that --out or --json wrote, unless it is of a later format.
absl::StatusOr<v1::Result> LoadResult(const std::string& path);

// Refuses a file that is not a whole model, or is of a later format.
absl::StatusOr<v1::Result> LoadModel(const std::string& path);

}  // namespace walkman::model
