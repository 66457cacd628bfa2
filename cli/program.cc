#include "cli/program.h"

#include <algorithm>
#include <cstdio>
#include <new>

#include "base/tabulate.h"
#include "base/text.h"
#include "cli/commands/commands.h"
#include "cli/flags/parser.h"
#include "cli/flags/settings.h"
#include "cli/output/console.h"
#include "network/abilities.h"

namespace walkman::cli {
namespace {

struct Listing {
  Usage usage;
  std::function<std::unique_ptr<Command>()> make;
};

std::vector<Synopsis> Synopses(const std::vector<Listing>& commands) {
  std::vector<Synopsis> synopses(commands.size());
  for (size_t k = 0; k < commands.size(); ++k) {
    synopses[k].usage = commands[k].usage;
    commands[k].make()->Declare(synopses[k].flags);
    AddFileFlags(synopses[k].flags);
  }
  return synopses;
}

std::vector<Listing> ListCommands(const model::Extensions& extensions) {
  return {
      {{"fit", "Fit a model on this machine, with one agent process for each file",
        "walkman fit north.csv south.csv --model logistic --target disease"},
       [&] { return NewFit(extensions); }},
      {{"predict", "Apply a saved model to a file, and print the predictions as CSV",
        "walkman predict model.json new_patients.csv"},
       NewPredict},
      {{"show", "Print a saved result again, or make its report",
        "walkman show model.json --report study.html"},
       NewShow},
      {{"inspect", "Show how a data file is read: its format, types, levels and gaps",
        "walkman inspect north.csv"},
       NewInspect},
      {{"coordinator", "Run the service that admits agents and hands out jobs",
        "walkman coordinator --listen 127.0.0.1:7000 --agents 2"},
       NewCoordinator},
      {{"agent", "Serve one site's file, job after job",
        "walkman agent --name north --data north.csv --coordinator 127.0.0.1:7000 "
        "--listen 127.0.0.1:7001"},
       [&] { return NewAgent(extensions); }},
      {{"doctor", "Check an agent's settings and its way to each party, and say what to mend",
        "walkman doctor --config /etc/walkman/agent.conf"},
       NewDoctor},
      {{"submit", "Start a job, once all agents have registered",
        "walkman submit --coordinator 127.0.0.1:7000 --model linear --target price --wait"},
       NewSubmit},
      {{"job", "Check a job's flags, and print the job as JSON for a gRPC client",
        "walkman job --model logistic --formula 'disease ~ age + sex'"},
       NewJob},
      {{"status", "Show the newest job, and who is up",
        "walkman status --coordinator 127.0.0.1:7000 --watch"},
       NewStatus},
      {{"result", "Print a job's result",
        "walkman result --coordinator 127.0.0.1:7000 --wait --out model.json"},
       NewResult},
      {{"cancel", "End the running job", "walkman cancel --coordinator 127.0.0.1:7000"}, NewCancel},
      {{"remove", "Take a site out of the network; a running job goes on with the rest",
        "walkman remove north --coordinator 127.0.0.1:7000"},
       NewRemove},
      {{"certs", "Make a CA and a certificate folder for each party, or add sites to one",
        "walkman certs --out certs north south"},
       NewCerts},
      {{"graph", "Show what a topology means for a random walk, and draw it",
        "walkman graph geometric --agents 50 --out network.svg"},
       NewGraph},
      {{"simulate", "Compare Walkman with other methods, on the paper's problems or your own",
        "walkman simulate --experiment least-squares --out report"},
       NewSimulate},
      {{"manual", "Print the man page, or a shell's completions",
        "walkman manual bash > ~/.local/share/bash-completion/completions/walkman"},
       [&] { return NewManual([&] { return Synopses(ListCommands(extensions)); }); }},
  };
}

std::string Overview(const std::vector<Listing>& commands) {
  std::vector<std::vector<std::string>> rows;
  rows.reserve(commands.size());
  for (const Listing& command : commands)
    rows.push_back({"  " + command.usage.name, command.usage.summary});
  return absl::StrCat(
      "Walkman ", kPurpose, ".\n\n", "Usage: walkman COMMAND [FLAG...]\n\nCommands:\n",
      Tabulate(rows, "ll"), "\nExample:\n  ", commands.front().usage.example,
      "\n\n`walkman COMMAND --help` lists a command's flags. Exit status: 0 converged,"
      "\n1 failed, 2 wrong usage or bad input, 3 stopped before converging.\n");
}

absl::StatusOr<int> Dispatch(std::vector<std::string> words, const model::Extensions& extensions) {
  const std::vector<Listing> commands = ListCommands(extensions);
  if (words.empty()) {
    std::fputs(Overview(commands).c_str(), stderr);
    return kBadUsage;
  }
  if (words.size() == 2 && words[0] == "help") words = {words[1], "--help"};
  const std::string name = words.front();
  const bool version = name == "--version";
  if (version || name == "--help" || name == "-h" || name == "help") {
    Print(version ? absl::StrCat("walkman ", network::Version(), "\n") : Overview(commands));
    return kSuccess;
  }
  const auto listing =
      std::ranges::find_if(commands, [&](const Listing& c) { return c.usage.name == name; });
  if (listing == commands.end()) {
    std::vector<std::string> names(commands.size());
    std::ranges::transform(commands, names.begin(), [](const Listing& c) { return c.usage.name; });
    return BadInput("there is no command ", Quoted(WithoutLogin(name)), "; ",
                    Suggestion(name, names), "`walkman --help` lists them");
  }
  const std::unique_ptr<Command> command = listing->make();
  Flags flags;
  command->Declare(flags);
  AddFileFlags(flags);
  WALKMAN_ASSIGN_OR_RETURN(const Parsed parsed,
                           Parse(listing->usage, flags, {words.begin() + 1, words.end()}));
  if (!parsed.help.empty()) {
    Print(parsed.help);
    return kSuccess;
  }
  WALKMAN_RETURN_IF_ERROR(ApplySettings(flags, parsed.values));
  return command->Run();
}

}  // namespace

int Main(int argc, char** argv, const model::Extensions& extensions) {
  absl::StatusOr<int> outcome;
  try {
    outcome = Dispatch({argv + 1, argv + argc}, extensions);
  } catch (const std::bad_alloc&) {
    outcome = absl::ResourceExhaustedError("out of memory");
  }
  if (outcome.ok() && (std::fflush(stdout) != 0 || std::ferror(stdout) != 0)) {
    outcome = absl::DataLossError("cannot write to standard output");
  }
  if (outcome.ok()) return *outcome;
  const absl::Status& error = outcome.status();
  Note("walkman: " + MessageOf(error));
  const bool users = absl::IsInvalidArgument(error) || absl::IsNotFound(error) ||
                     absl::IsAlreadyExists(error) || absl::IsFailedPrecondition(error);
  return users ? kBadUsage : kFailure;
}

}  // namespace walkman::cli
