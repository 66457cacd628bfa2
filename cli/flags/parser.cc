#include "cli/flags/parser.h"

#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>
#include <algorithm>

#include "absl/strings/str_replace.h"
#include "absl/strings/str_split.h"
#include "base/text.h"

namespace walkman::cli {
namespace {

constexpr int kHelpColumn = 28;
constexpr size_t kHelpWidth = 100;

class HelpFormatter final : public CLI::Formatter {
 public:
  std::string make_option_opts(const CLI::Option* option) const override {
    return option->get_type_name().empty() ? "" : " " + option->get_type_name();
  }
  std::string make_option_usage(const CLI::Option* option) const override {
    return option->get_name() + (option->get_expected_max() > 1 ? "..." : "");
  }
  std::string make_option_desc(const CLI::Option* option) const override {
    std::string text;
    size_t line = 0;  // Where the last one starts.
    for (const auto word : absl::StrSplit(option->get_description(), ' ')) {
      const bool fits = kHelpColumn + text.size() - line + word.size() < kHelpWidth;
      if (!text.empty()) text += fits ? ' ' : '\n';
      if (!fits) line = text.size();
      absl::StrAppend(&text, word);
    }
    return text;
  }
};

// CLI11 would take the next flag for the missing value.
absl::Status CheckValuesPresent(const Flags& flags, const std::vector<std::string>& words) {
  const auto find = [&](size_t k) { return std::ranges::find(flags.all(), words[k], &Flag::name); };
  const auto is_flag = [&](size_t k) {
    return words[k].starts_with("--") && find(k) != flags.all().end();
  };
  for (size_t k = 0; k < words.size() && words[k] != "--"; ++k) {
    if (is_flag(k) && !find(k)->is_switch() && (k + 1 == words.size() || is_flag(k + 1))) {
      return BadInput(words[k], " needs a value: ", find(k)->placeholder);
    }
  }
  return absl::OkStatus();
}

}  // namespace

std::string Suggestion(const std::string& word, const std::vector<std::string>& choices) {
  const std::optional<std::string> meant = Closest(word, choices);
  return meant ? absl::StrCat("did you mean ", *meant, "? ") : "";
}

absl::StatusOr<Parsed> Parse(const Usage& usage, const Flags& flags,
                             std::vector<std::string> words) {
  WALKMAN_RETURN_IF_ERROR(CheckValuesPresent(flags, words));
  CLI::App app(usage.summary + ".\n", "walkman " + usage.name);
  app.formatter(std::make_shared<HelpFormatter>());
  app.get_formatter()->column_width(kHelpColumn);
  app.get_formatter()->label("OPTIONS", "FLAG...");
  app.get_formatter()->label("Positionals", "Arguments");
  app.set_help_flag("-h,--help")->group("");
  app.footer("Example:\n  " + usage.example);
  app.allow_extras();
  for (const Flag& flag : flags.all()) {
    CLI::Option* option = flag.is_switch() ? app.add_flag(flag.name) : app.add_option(flag.name);
    option->description(flag.help + (flag.required && !flag.is_argument() ? " (required)" : ""));
    option->group(flag.group.empty() ? "Flags" : flag.group)
        ->type_name(flag.placeholder)
        ->take_all();
    if (flag.is_argument() && flag.repeats) option->expected(1, -1)->allow_extra_args();
  }

  Parsed parsed;
  std::ranges::reverse(words);  // As CLI11 wants them.
  try {
    app.parse(words);
  } catch (const CLI::CallForHelp&) {
    parsed.help = absl::StrReplaceAll(app.help(), {{"\n\n\n", "\n\n"}});
    return parsed;
  } catch (const CLI::ParseError& error) {
    return BadInput(error.what());
  }
  for (const std::string& word : app.remaining()) {
    if (word == "--") continue;
    std::vector<std::string> names;
    for (const Flag& flag : flags.all()) names.push_back(flag.name);
    return BadInput(usage.name, " does not take ", Quoted(WithoutLogin(word)), "; ",
                    Suggestion(word.substr(0, word.find('=')), names), "`walkman ", usage.name,
                    " --help` lists its flags");
  }
  for (const Flag& flag : flags.all()) {
    const CLI::Option* option = app.get_option(flag.name);
    if (option->count() > 0) parsed.values[flag.name] = option->results();
  }
  return parsed;
}

}  // namespace walkman::cli
