#include "cli/output/delivery.h"

#include <unistd.h>

#include <cstring>
#include <filesystem>

#include "base/files.h"
#include "base/text.h"
#include "cli/commands/command.h"
#include "cli/output/console.h"
#include "cli/output/result_text.h"
#include "model/job.h"
#include "model/saved_model.h"

namespace walkman::cli {
namespace {

int ExitStatusOf(v1::State state) {
  switch (state) {
    case v1::CONVERGED:
      return kSuccess;
    case v1::BAD_INPUT:
      return kBadUsage;
    case v1::FAILED:
    case v1::SEPARATED:
    case v1::DIVERGED:
      return kFailure;
    default:
      return kStoppedEarly;
  }
}

absl::Status SaveModel(const v1::Result& result, const std::string& json, const std::string& path) {
  // The JSON has only the fields that this program knows.
  if (result.format_version() <= model::kModelFormatVersion) return WriteFile(path, json);
  return BadInput("--out: the model has format version ", result.format_version(),
                  ", and this walkman writes up to ", model::kModelFormatVersion, "; upgrade it");
}

}  // namespace

void Delivery::Declare(Flags& flags) {
  flags.Group("Output");
  flags.Switch("--json", "Print one JSON object instead of tables", json_);
  flags.Text("--out", "MODEL", "Save the model, for `walkman predict`", out_);
  flags.Group("");
}

absl::Status Delivery::Check(const std::vector<std::string>& inputs) const {
  if (out_.empty()) return absl::OkStatus();
  const auto refuse = [&](const char* why) {
    return BadInput("--out ", Printable(out_), ": ", why);
  };
  std::error_code error;
  const std::filesystem::path path(out_);
  if (std::filesystem::is_directory(path, error)) return refuse("that is a folder");
  for (const std::string& input : inputs) {
    if (std::filesystem::equivalent(path, input, error))
      return refuse("that would overwrite the data");
  }
  const std::string folder = path.has_parent_path() ? path.parent_path().string() : ".";
  const std::string written = std::filesystem::exists(path, error) ? out_ : folder;
  return access(written.c_str(), W_OK) == 0 ? absl::OkStatus() : refuse(std::strerror(errno));
}

absl::StatusOr<int> Delivery::Deliver(const v1::Result& result) const {
  const std::string json = json_ || saves() ? model::ToJson(result) + "\n" : "";
  // Saved first, since a reader that closes the pipe early ends this process.
  const bool saving = saves() && !result.coefficients().empty();
  const absl::Status saved = saving ? SaveModel(result, json, out_) : absl::OkStatus();
  if (json_) {
    Print(json);
  } else if (result.state() != v1::BAD_INPUT) {
    Print(DescribeResult(result));
  }
  for (const std::string& note : result.notes()) Note("note: " + note);
  if (!result.message().empty()) Note("walkman: " + result.message());
  if (!model::HasEnded(result.state())) Note("walkman: the job has not ended; --wait waits for it");
  if (saves() && !saving) Note("note: there is no model, so --out is left as it was");
  WALKMAN_RETURN_IF_ERROR(saved);
  return ExitStatusOf(result.state());
}

}  // namespace walkman::cli
