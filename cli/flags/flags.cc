#include "cli/flags/flags.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/ascii.h"
#include "absl/strings/numbers.h"
#include "base/text.h"

namespace walkman::cli {

std::string WithoutLogin(std::string word) {
  const size_t at = word.rfind('@');
  const size_t scheme = word.find("://");
  const size_t start = scheme < at ? scheme + 3 : word.starts_with("--") ? word.find('=') + 1 : 0;
  if (at != std::string::npos && word.find(':', start) < at) word.replace(start, at - start, "...");
  return word;
}

absl::StatusOr<bool> ParseSwitch(const std::string& text) {
  if (bool value = false; absl::SimpleAtob(text, &value)) return value;
  return BadInput(Quoted(text), " is neither true nor false");
}

absl::StatusOr<double> ParseNumber(const std::string& text) {
  if (double value = 0; absl::SimpleAtod(text, &value) && std::isfinite(value)) return value;
  return BadInput(Quoted(text), " is not a finite number");
}

absl::StatusOr<uint64_t> ParseWhole(const std::string& text) {
  if (uint64_t value = 0; absl::SimpleAtoi(text, &value)) return value;
  const double value = ParseNumber(text).value_or(-1);  // Such as 1e6.
  if (value >= 0 && value < 0x1p53 && value == std::floor(value))
    return static_cast<uint64_t>(value);
  return BadInput(Quoted(text), " is not a whole number, 0 or more");
}

absl::StatusOr<std::vector<std::string>> ParseList(const std::string& text) {
  std::vector<std::string> items(1);
  bool quoted = false;
  for (size_t k = 0; k < text.size(); ++k) {
    if (text[k] == '"' && quoted && text[k + 1] == '"') {
      items.back() += text[k++];
    } else if (text[k] == '"' && (quoted || absl::StripAsciiWhitespace(items.back()).empty())) {
      quoted = !quoted;
    } else if (text[k] == ',' && !quoted) {
      items.emplace_back();
    } else {
      items.back() += text[k];
    }
  }
  for (std::string& item : items) absl::StripAsciiWhitespace(&item);
  if (quoted || std::ranges::count(items, "") > 0) {
    return BadInput(Quoted(text), " has an empty item or an unclosed quote");
  }
  return items;
}

void Flags::FileGroup(std::string title, std::string file_flag) {
  Group(std::move(title));
  next_.file_flag = std::move(file_flag);
}

void Flags::SettingsGroup(std::string title) {
  FileGroup(std::move(title), "--config");
  next_.from_environment = true;
}

Flag& Flags::Add(std::string name, std::string placeholder, std::string help, Flag::Setter set) {
  Flag& flag = flags_.emplace_back(next_);
  flag.name = std::move(name);
  flag.placeholder = std::move(placeholder);
  flag.help = std::move(help);
  flag.set = std::move(set);
  return flag;
}

Flag& Flags::Switch(std::string name, std::string help, bool& target) {
  return Add(std::move(name), "", std::move(help), [&target](const std::string& text) {
    WALKMAN_ASSIGN_OR_RETURN(target, ParseSwitch(text));
    return absl::OkStatus();
  });
}

Flag& Flags::Text(std::string name, std::string placeholder, std::string help,
                  std::string& target) {
  return Add(std::move(name), std::move(placeholder), std::move(help),
             [&target](const std::string& text) {
               target = text;
               return text.empty() ? BadInput("the value is empty") : absl::OkStatus();
             });
}

Flag& Flags::List(std::string name, std::string placeholder, std::string help,
                  std::vector<std::string>& target) {
  Flag& flag = Add(
      std::move(name), std::move(placeholder), std::move(help), [&target](const std::string& text) {
        WALKMAN_ASSIGN_OR_RETURN(const std::vector<std::string> items, ParseList(text));
        target.insert(target.end(), items.begin(), items.end());
        return absl::OkStatus();
      });
  flag.repeats = true;
  return flag;
}

void Flags::Record(std::vector<std::string>& words, size_t first) {
  for (size_t k = first; k < flags_.size(); ++k) {
    Flag& flag = flags_[k];
    if (flag.file_flag == "--job-file") continue;
    flag.set = [&flag, &words, set = flag.set](const std::string& value) {
      if (!flag.is_argument() && !(flag.is_switch() && value == "false"))
        words.push_back(flag.name);
      if (!flag.is_switch()) words.push_back(value);
      return set(value);
    };
  }
}

Flag& Flags::Number(std::string name, std::string placeholder, std::string help, double& target,
                    double low, double high) {
  return Add(std::move(name), std::move(placeholder), std::move(help),
             [=, &target](const std::string& text) {
               WALKMAN_ASSIGN_OR_RETURN(target, ParseNumber(text));
               if (target >= low && target <= high) return absl::OkStatus();
               return BadInput(text, " is not between ", low, " and ", high);
             });
}

Flag& Flags::Count(std::string name, std::string placeholder, std::string help, int64_t& target,
                   int64_t low, int64_t high) {
  return Add(std::move(name), std::move(placeholder), std::move(help),
             [=, &target](const std::string& text) {
               WALKMAN_ASSIGN_OR_RETURN(const uint64_t value, ParseWhole(text));
               if (value < static_cast<uint64_t>(low) || value > static_cast<uint64_t>(high)) {
                 return BadInput(text, " is not between ", low, " and ", high);
               }
               target = static_cast<int64_t>(value);
               return absl::OkStatus();
             });
}

Flag& Flags::Argument(std::string name, std::string help, std::string& target) {
  return Text(std::move(name), "", std::move(help), target);
}

Flag& Flags::Arguments(std::string name, std::string help, std::vector<std::string>& target) {
  Flag& flag = Add(std::move(name), "", std::move(help), [&target](const std::string& text) {
    target.push_back(text);
    return absl::OkStatus();
  });
  flag.repeats = true;
  return flag;
}

}  // namespace walkman::cli
