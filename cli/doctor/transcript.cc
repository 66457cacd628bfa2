#include "cli/doctor/transcript.h"

#include <google/protobuf/struct.pb.h>

#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_split.h"
#include "base/text.h"
#include "cli/doctor/words.h"
#include "cli/output/console.h"
#include "model/saved_model.h"

namespace walkman::cli::doctor {
namespace {

constexpr size_t kDetailColumn = 22;
constexpr size_t kRemedyWidth = 100;

std::string JsonField(const char* name, const std::string& text) {
  google::protobuf::Value value;
  value.set_string_value(ValidUtf8(text));
  return absl::StrCat("\"", name, "\":", model::ToJson(value));
}

// Under the detail, in lines that fit a terminal.
std::string IndentedRemedy(const std::string& remedy) {
  std::string text;
  std::string line;
  const auto flush = [&] {
    if (!line.empty()) absl::StrAppend(&text, std::string(kDetailColumn, ' '), line, "\n");
    line.clear();
  };
  for (const absl::string_view word : absl::StrSplit(remedy, ' ')) {
    if (kDetailColumn + line.size() + word.size() >= kRemedyWidth) flush();
    absl::StrAppend(&line, line.empty() ? "" : " ", word);
  }
  flush();
  return text;
}

}  // namespace

void Transcript::Add(const std::string& step, const Finding& finding) { Record(step, finding, ""); }

void Transcript::AddNeighbour(const std::string& name, const std::string& route,
                              const Finding& finding) {
  Finding named = finding;
  named.detail = absl::StrCat(name, ": ", finding.detail);
  Record("neighbour", named,
         absl::StrCat(",", JsonField("name", name), ",", JsonField("route", route)));
}

void Transcript::Record(const std::string& step, const Finding& finding,
                        const std::string& more_json) {
  const bool warning = finding.state == Finding::State::kWarning;
  failed_ = failed_ || finding.failed();
  warnings_ += warning ? 1 : 0;
  const char* state = finding.failed() ? "FAILED" : warning ? "WARNING" : "OK";
  if (json_) {
    objects_.push_back(absl::StrCat("{", JsonField("step", step), ",", JsonField("state", state),
                                    ",", JsonField("detail", finding.detail), ",",
                                    JsonField("remedy", finding.remedy), more_json, "}"));
    return;
  }
  // Much of this text came from other machines.
  Print(absl::StrFormat("%-9s%-13s%s\n%s", state, step, Printable(finding.detail),
                        IndentedRemedy(Printable(finding.remedy))));
}

void Transcript::Close() const {
  if (json_) {
    Print(absl::StrCat("{\"ok\":", failed_ ? "false" : "true", ",\"steps\":[",
                       absl::StrJoin(objects_, ","), "]}\n"));
  } else if (!failed_) {
    Print(absl::StrCat("\nNo step failed",
                       warnings_ > 0 ? "; " + CountText(warnings_, "warning") : "", ".\n"));
  }
}

}  // namespace walkman::cli::doctor
