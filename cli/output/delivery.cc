#include "cli/output/delivery.h"

#include <unistd.h>

#include <cstring>
#include <filesystem>

#include "base/files.h"
#include "base/text.h"
#include "cli/commands/command.h"
#include "cli/output/console.h"
#include "cli/output/report/page.h"
#include "cli/output/result_text.h"
#include "cli/output/tables.h"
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

absl::Status CheckOutput(const char* flag, const std::string& file,
                         const std::vector<std::string>& inputs) {
  if (file.empty()) return absl::OkStatus();
  const auto refuse = [&](const char* why) {
    return BadInput(flag, " ", Printable(file), ": ", why);
  };
  std::error_code error;
  const std::filesystem::path path(file);
  if (std::filesystem::is_directory(path, error)) return refuse("that is a folder");
  for (const std::string& input : inputs) {
    if (std::filesystem::equivalent(path, input, error))
      return refuse("that would overwrite the data");
  }
  const std::string folder = path.has_parent_path() ? path.parent_path().string() : ".";
  const std::string written = std::filesystem::exists(path, error) ? file : folder;
  return access(written.c_str(), W_OK) == 0 ? absl::OkStatus() : refuse(std::strerror(errno));
}

}  // namespace

void Delivery::Declare(Flags& flags) {
  flags.Group("Output");
  flags.Switch("--json", "Print one JSON object instead of tables", json_);
  flags.Text("--out", "MODEL", "Save the model, for `walkman predict`", out_);
  flags.Text("--report", "FILE.html",
             "Write the result as one page, with plots, to send to co-authors", report_);
  flags.Group("");
}

absl::Status Delivery::Check(const std::vector<std::string>& inputs) const {
  WALKMAN_RETURN_IF_ERROR(CheckOutput("--out", out_, inputs));
  WALKMAN_RETURN_IF_ERROR(CheckOutput("--report", report_, inputs));
  const auto place = [](const std::string& path) {
    std::error_code error;
    return std::filesystem::weakly_canonical(std::filesystem::absolute(path, error), error);
  };
  if (out_.empty() || report_.empty() || place(out_) != place(report_)) return absl::OkStatus();
  return BadInput("--out and --report name the same file");
}

absl::StatusOr<int> Delivery::Deliver(const v1::Result& result,
                                      const std::vector<std::string>& command) const {
  const std::string json = json_ || !out_.empty() ? model::ToJson(result) + "\n" : "";
  // Saved first, since a reader that closes the pipe early ends this process.
  const bool saving =
      !out_.empty() && !result.coefficients().empty() && result.state() != v1::SEPARATED;
  absl::Status saved = saving ? SaveModel(result, json, out_) : absl::OkStatus();
  const bool reporting =
      !report_.empty() && !(result.coefficients().empty() && result.description().empty());
  if (reporting) saved.Update(WriteFile(report_, ReportPage(Labelled(result), command)));
  if (json_) {
    Print(json);
  } else if (result.state() != v1::BAD_INPUT) {
    Print(DescribeResult(Labelled(result)));
  }
  for (const std::string& note : result.notes()) Note("note: " + note);
  if (!result.message().empty()) Note("walkman: " + result.message());
  if (!model::HasEnded(result.state())) Note("walkman: the job has not ended; --wait waits for it");
  if (!out_.empty() && !saving) Note("note: there is no model, so --out is left as it was");
  if (!report_.empty() && !reporting)
    Note("note: there are no figures, so --report is left as it was");
  WALKMAN_RETURN_IF_ERROR(saved);
  return ExitStatusOf(result.state());
}

}  // namespace walkman::cli
