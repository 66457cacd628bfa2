#include "cli/flags/settings.h"

#include <algorithm>
#include <cstdlib>

#include "absl/strings/ascii.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"
#include "base/text.h"
#include "table/text_file.h"

namespace walkman::cli {
namespace {

constexpr int kSettingsFormatVersion = 1;
constexpr size_t kMaxSettingsBytes = 16 << 20;

struct Setting {
  std::string value;
  std::string origin;  // How an error starts.
};

using Settings = std::map<std::string, std::vector<Setting>>;

std::string Unquoted(absl::string_view text) {
  text = absl::StripAsciiWhitespace(text);
  const bool wrapped = text.size() >= 2 && (text.front() == '"' || text.front() == '\'') &&
                       text.find(text.front(), 1) == text.size() - 1;
  return std::string(wrapped ? text.substr(1, text.size() - 2) : text);
}

// A column may be called "item #", so a remark after a value needs a space on both sides of its #.
absl::string_view WithoutRemark(absl::string_view line) {
  bool quoted = false;
  for (size_t k = 1; k + 1 < line.size(); ++k) {
    quoted = quoted != (line[k] == '"');
    if (!quoted && line[k] == '#' && absl::ascii_isblank(line[k - 1]) && line[k + 1] == ' ') {
      return absl::StripTrailingAsciiWhitespace(line.substr(0, k));
    }
  }
  return line;
}

// Each name, with its dashes, and value. Flags pasted from a command line may share a line.
std::vector<std::pair<std::string, std::string>> SplitSettings(absl::string_view line) {
  std::vector<absl::string_view> pieces = {line};
  if (absl::ConsumePrefix(&line, "--"))
    pieces = absl::StrSplit(absl::StripSuffix(line, " \\"), " --");
  std::vector<std::pair<std::string, std::string>> settings;
  for (const absl::string_view piece : pieces) {
    const size_t end = std::min(piece.find_first_of(" \t=:"), piece.size());
    absl::string_view value = absl::StripAsciiWhitespace(piece.substr(end));
    if (!absl::ConsumePrefix(&value, "=") && end < piece.size() && piece[end] == ':')
      value.remove_prefix(1);
    const std::string name = absl::StrReplaceAll(piece.substr(0, end), {{"_", "-"}});
    settings.emplace_back("--" + absl::AsciiStrToLower(name), Unquoted(value));
  }
  return settings;
}

absl::StatusOr<Settings> ReadSettings(const Flags& flags, const std::string& file_flag,
                                      const Setting& file) {
  const auto lines = table::ReadTextLines(file.value, kMaxSettingsBytes);
  if (!lines.ok()) return BadInput(file.origin, file_flag, ": ", lines.status().message());
  Settings settings;
  int number = 0;
  for (const std::string& line : *lines) {
    const std::string origin = absl::StrCat(Printable(file.value), ", line ", ++number, ": ");
    if (line.empty() || line.front() == '#') continue;
    for (const auto& [name, value] : SplitSettings(WithoutRemark(line))) {
      if (name == "--version") {
        if (ParseWhole(value).value_or(0) == kSettingsFormatVersion) continue;
        return BadInput(origin, "this walkman reads version ", kSettingsFormatVersion, ", not ",
                        Quoted(value));
      }
      const auto flag = std::ranges::find(flags.all(), name, &Flag::name);
      if (flag == flags.all().end() || flag->file_flag != file_flag) {
        return BadInput(origin, Quoted(WithoutLogin(name.substr(2))), " is not a flag that ",
                        file_flag, " can hold; write one flag a line, as `name = value`");
      }
      settings[name].push_back({flag->is_switch() && value.empty() ? "true" : value, origin});
    }
  }
  return settings;
}

Settings FromEnvironment(const Flags& flags) {
  Settings settings;
  for (const Flag& flag : flags.all()) {
    if (!flag.from_environment) continue;
    const std::string variable =
        "WALKMAN_" + absl::AsciiStrToUpper(absl::StrReplaceAll(flag.name.substr(2), {{"-", "_"}}));
    const char* value = std::getenv(variable.c_str());
    if (value != nullptr && *value != '\0') settings[flag.name] = {{value, variable + ": "}};
  }
  return settings;
}

// Takes from `weaker` the flags that `settings` has not decided.
void FallBackOn(Settings weaker, const Flags& flags, Settings& settings) {
  for (const Flag& flag : flags.all()) {
    if (settings.contains(flag.instead_of)) weaker.erase(flag.name);
    if (settings.contains(flag.name)) weaker.erase(flag.instead_of);
  }
  settings.merge(weaker);
}

}  // namespace

void AddFileFlags(Flags& flags) {
  const auto add = [&](const char* name, const char* help, bool from_environment) {
    const auto member = std::ranges::find(flags.all(), name, &Flag::file_flag);
    if (member == flags.all().end()) return;
    flags.Group(member->group);
    flags.Add(name, "FILE", help, [](const std::string&) { return absl::OkStatus(); })
        .from_environment = from_environment;
  };
  add("--job-file", "Read job flags from a file of `name = value` lines", false);
  add("--config",
      "Read settings from a file of `name = value` lines. The environment works too, as in "
      "WALKMAN_CERTS=DIR",
      true);
}

absl::Status ApplySettings(const Flags& flags,
                           const std::map<std::string, std::vector<std::string>>& typed) {
  Settings settings;
  for (const auto& [name, values] : typed) {
    for (const std::string& value : values) settings[name].push_back({value, ""});
  }
  FallBackOn(FromEnvironment(flags), flags, settings);
  for (const char* file_flag : {"--job-file", "--config"}) {
    if (!settings.contains(file_flag)) continue;
    WALKMAN_ASSIGN_OR_RETURN(Settings filed,
                             ReadSettings(flags, file_flag, settings[file_flag][0]));
    FallBackOn(std::move(filed), flags, settings);
  }

  for (const Flag& flag : flags.all()) {
    const std::vector<Setting>& given = settings[flag.name];
    if (given.empty() && flag.required) return BadInput(flag.name, " is required; see --help");
    if (!given.empty() && !settings[flag.instead_of].empty()) {
      return BadInput(given[0].origin, "give ", flag.instead_of, " or ", flag.name, ", not both");
    }
    for (const Setting& setting : given) {
      if (!flag.repeats && setting.value != given[0].value) {
        return BadInput(setting.origin, flag.name, " is given twice, with different values");
      }
      if (const absl::Status status = flag.set(setting.value); !status.ok()) {
        return BadInput(setting.origin, flag.name, ": ", status.message());
      }
    }
  }
  return absl::OkStatus();
}

}  // namespace walkman::cli
