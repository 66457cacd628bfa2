#include "absl/strings/ascii.h"
#include "absl/strings/str_replace.h"
#include "cli/flags/reference.h"

namespace walkman::cli {
namespace {

constexpr char kManEnding[] = R"(.SH ENVIRONMENT
A setting of a service or a connection may be a variable, as WALKMAN_STATE_DIR is
\-\-state\-dir.
The flag overrides the variable, which overrides the file that \-\-config names.
.SH EXIT STATUS
.TP
.B 0
Converged, or done.
.TP
.B 1
Failed.
.TP
.B 2
Wrong usage or bad input.
.TP
.B 3
Stopped before converging.
.SH FILES
.TP
.I /etc/walkman/agent.conf, /etc/walkman/coordinator.conf
The settings of the systemd units.
.TP
.I /usr/share/walkman
The protos and the examples.
)";

std::string Roff(const std::string& text) {
  return "\\&" + absl::StrReplaceAll(text, {{"\\", "\\e"},
                                            {"-", "\\-"},
                                            {"'", "\\(aq"},
                                            {"`", "\\(ga"},
                                            {"~", "\\(ti"},
                                            {"^", "\\(ha"}});
}

std::string ManEntry(const Flag& flag) {
  return absl::StrCat(".TP\n\\fB", Roff(flag.name), "\\fR", flag.placeholder.empty() ? "" : " ",
                      "\\fI", Roff(flag.placeholder), "\\fR\n", Roff(flag.help),
                      flag.required && !flag.is_argument() ? " (required)\n" : "\n");
}

}  // namespace

std::string ManPage(const std::vector<Synopsis>& commands, const std::string& version) {
  std::string page =
      absl::StrCat(".TH WALKMAN 1 \"\" \"walkman ", version,
                   "\" \"User Commands\"\n.nh\n.ad l\n.SH NAME\nwalkman \\- ", kPurpose,
                   "\n.SH SYNOPSIS\n.B walkman\n.I COMMAND\n.RI [ FLAG ...]\n.SH COMMANDS\n");
  std::string job_flags;  // Several commands share them.
  for (const auto& [usage, flags] : commands) {
    absl::StrAppend(&page, ".SS ", usage.name, "\n", Roff(usage.summary), ".\n.IP\n",
                    Roff(usage.example), "\n");
    std::string of_job;
    std::string group;
    for (const Flag& flag : flags.all()) {
      if (flag.file_flag != "--job-file") {
        page += ManEntry(flag);
        continue;
      }
      if (std::exchange(group, flag.group) != flag.group)
        absl::StrAppend(&of_job, ".SS ", Roff(group), "\n");
      of_job += ManEntry(flag);
    }
    if (of_job.empty()) continue;
    page += ".PP\nIt also takes the JOB FLAGS below.\n";
    job_flags = std::move(of_job);
  }
  return absl::StrCat(page, ".SH JOB FLAGS\n", job_flags, kManEnding);
}

}  // namespace walkman::cli
