#include "cli/commands/commands.h"
#include "cli/output/console.h"
#include "network/abilities.h"

namespace walkman::cli {
namespace {

class ManualCommand final : public Command {
 public:
  explicit ManualCommand(std::function<std::vector<Synopsis>()> list) : list_(std::move(list)) {}

  void Declare(Flags& flags) override {
    flags.Argument("FORM", "man, or the shell to complete for: bash, zsh or fish", form_)
        .Required()
        .choices = {"man", "bash", "zsh", "fish"};
  }

  absl::StatusOr<int> Run() override {
    const std::vector<Synopsis> commands = list_();
    WALKMAN_ASSIGN_OR_RETURN(const std::string text, form_ == "man"
                                                         ? ManPage(commands, network::Version())
                                                         : Completions(commands, form_));
    Print(text);
    return kSuccess;
  }

 private:
  std::function<std::vector<Synopsis>()> list_;
  std::string form_;
};

}  // namespace

std::unique_ptr<Command> NewManual(std::function<std::vector<Synopsis>()> list) {
  return std::make_unique<ManualCommand>(std::move(list));
}

}  // namespace walkman::cli
