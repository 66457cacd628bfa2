#include "absl/strings/str_join.h"
#include "absl/strings/str_replace.h"
#include "base/text.h"
#include "cli/flags/reference.h"

namespace walkman::cli {
namespace {

// Where it offers nothing, bash falls back on files.
std::string ForBash(const std::vector<Synopsis>& commands) {
  std::string names;
  std::string values;
  std::string lists;
  for (const auto& [usage, flags] : commands) {
    absl::StrAppend(&names, usage.name, " ");
    absl::StrAppend(&lists, "    ", usage.name, ":*:-*) words='--help");
    for (const Flag& flag : flags.all()) {
      if (!flag.is_argument()) absl::StrAppend(&lists, " ", flag.name);
      if (flag.choices.empty()) continue;
      absl::StrAppend(&values, "    ", usage.name, ":", flag.is_argument() ? usage.name : flag.name,
                      ":*) words='", absl::StrJoin(flag.choices, " "), "' ;;\n");
    }
    lists += "' ;;\n";
  }
  return absl::StrCat("_walkman() {\n  local words\n  case ${COMP_WORDS[1]}:$3:$2 in\n", lists,
                      values, "  esac\n  ((COMP_CWORD > 1)) || words='", names,
                      "--help --version'\n"
                      "  mapfile -t COMPREPLY < <(compgen -W \"$words\" -- \"$2\")\n"
                      "}\ncomplete -o default -F _walkman walkman\n");
}

std::string ForZsh(const std::vector<Synopsis>& commands) {
  const auto escaped = [](const std::string& text) {
    return absl::StrReplaceAll(text, {{"'", "'\\''"}, {"[", "\\["}, {"]", "\\]"}, {":", "\\:"}});
  };
  std::string names;
  std::string cases;
  for (const auto& [usage, flags] : commands) {
    absl::StrAppend(&names, "  '", usage.name, ":", escaped(usage.summary), "'\n");
    absl::StrAppend(&cases, "  ", usage.name, ") _arguments --help");
    for (const Flag& flag : flags.all()) {
      const std::string action =
          flag.choices.empty() ? "_files" : "(" + absl::StrJoin(flag.choices, " ") + ")";
      absl::StrAppend(&cases, " \\\n    '", flag.repeats ? "*" : "");
      if (!flag.is_argument()) absl::StrAppend(&cases, flag.name, "[", escaped(flag.help), "]");
      if (!flag.is_switch()) {
        absl::StrAppend(&cases, ":", escaped(flag.is_argument() ? flag.name : flag.placeholder),
                        ":", action);
      }
      cases += "'";
    }
    cases += " ;;\n";
  }
  return absl::StrCat("#compdef walkman\nlocal -a verbs=(\n", names,
                      ")\nif ((CURRENT == 2)); then\n  _describe command verbs\n  return\nfi\n"
                      "shift words\n((CURRENT--))\ncase $words[1] in\n",
                      cases, "esac\n");
}

std::string ForFish(const std::vector<Synopsis>& commands) {
  const auto quoted = [](const std::string& text) {
    return "'" + absl::StrReplaceAll(text, {{"\\", "\\\\"}, {"'", "\\'"}}) + "'";
  };
  std::string script;
  for (const auto& [usage, flags] : commands) {
    absl::StrAppend(&script, "complete -c walkman -n __fish_use_subcommand -f -a ", usage.name,
                    " -d ", quoted(usage.summary), "\n");
    for (const Flag& flag : flags.all()) {
      if (flag.is_argument() && flag.choices.empty()) continue;
      absl::StrAppend(&script, "complete -c walkman -n '__fish_seen_subcommand_from ", usage.name,
                      "' -d ", quoted(flag.help));
      if (!flag.is_argument())
        absl::StrAppend(&script, " -l ", flag.name.substr(2), flag.is_switch() ? "" : " -r");
      if (!flag.choices.empty())
        absl::StrAppend(&script, " -f -a ", quoted(absl::StrJoin(flag.choices, " ")));
      script += "\n";
    }
  }
  return script;
}

}  // namespace

absl::StatusOr<std::string> Completions(const std::vector<Synopsis>& commands,
                                        const std::string& shell) {
  if (shell == "bash") return ForBash(commands);
  if (shell == "zsh") return ForZsh(commands);
  if (shell == "fish") return ForFish(commands);
  return BadInput(Quoted(shell), " is not one of man, bash, zsh, fish");
}

}  // namespace walkman::cli
