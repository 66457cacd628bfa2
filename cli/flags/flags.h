// What a command accepts. Targets are written when the command line is applied, so they must
// outlive the Flags.
#pragma once

#include <cstdint>
#include <deque>
#include <functional>
#include <string>
#include <vector>

#include "base/status.h"

namespace walkman::cli {

struct Flag {
  // Its errors need not name the flag. A switch is given "true" or "false".
  using Setter = std::function<absl::Status(const std::string& value)>;

  Flag& Required() {
    required = true;
    return *this;
  }

  std::string name;         // "--listen", or "FILE" for an argument.
  std::string placeholder;  // "ADDR"; empty for a switch or an argument.
  std::string help;
  Setter set;
  std::string group;
  std::string file_flag;             // The flag that names a file in which this one may be given.
  std::string instead_of;            // A flag that cannot go with this one.
  std::vector<std::string> choices;  // For a shell to offer.
  bool from_environment = false;
  bool repeats = false;
  bool required = false;

  bool is_argument() const { return !name.starts_with("--"); }
  bool is_switch() const { return !is_argument() && placeholder.empty(); }
};

class Flags {
 public:
  // Flags added from now on stand under this title in --help.
  void Group(std::string title) { next_ = {}, next_.group = std::move(title); }

  // As Group, for flags that may also be given in the file that `file_flag` names.
  void FileGroup(std::string title, std::string file_flag);

  // As Group, for flags that may also come from --config or, as WALKMAN_STATE_DIR for --state-dir,
  // from the environment.
  void SettingsGroup(std::string title);

  Flag& Add(std::string name, std::string placeholder, std::string help, Flag::Setter set);
  Flag& Switch(std::string name, std::string help, bool& target);
  Flag& Text(std::string name, std::string placeholder, std::string help, std::string& target);
  Flag& List(std::string name, std::string placeholder, std::string help,
             std::vector<std::string>& target);
  Flag& Number(std::string name, std::string placeholder, std::string help, double& target,
               double low, double high);
  Flag& Count(std::string name, std::string placeholder, std::string help, int64_t& target,
              int64_t low, int64_t high);
  Flag& Argument(std::string name, std::string help, std::string& target);
  Flag& Arguments(std::string name, std::string help, std::vector<std::string>& target);

  // Has the flags from the `first` so far, but for a job's, append to `words` what they are given.
  void Record(std::vector<std::string>& words, size_t first = 0);

  const std::deque<Flag>& all() const { return flags_; }

 private:
  Flag next_;
  std::deque<Flag> flags_;
};

absl::StatusOr<bool> ParseSwitch(const std::string& text);
absl::StatusOr<double> ParseNumber(const std::string& text);  // Finite.
absl::StatusOr<uint64_t> ParseWhole(const std::string& text);

// For repeating a word that was not understood, and may be a URL with a password.
std::string WithoutLogin(std::string word);

// Splits at commas, except within double quotes, and trims each item.
absl::StatusOr<std::vector<std::string>> ParseList(const std::string& text);

}  // namespace walkman::cli
