#include <algorithm>

#include "base/text.h"
#include "cli/commands/commands.h"
#include "cli/output/console.h"
#include "rpc/certificates.h"

namespace walkman::cli {
namespace {

class CertsCommand final : public Command {
 public:
  void Declare(Flags& flags) override {
    flags.Arguments("NAME", "The sites; `coordinator` and `operator` are always made", names_);
    flags
        .Text("--out", "DIR", "Gets the CA, and DIR/NAME/ for each party to pass as --certs",
              folder_)
        .Required();
    flags.Count("--days", "N", "How long new certificates last. Default: 825", days_, 1, 3650);
  }

  absl::StatusOr<int> Run() override {
    WALKMAN_ASSIGN_OR_RETURN(const std::vector<std::string> made,
                             rpc::IssueCredentials(folder_, names_, static_cast<int>(days_)));
    const std::string folder = Printable(folder_);
    for (const std::string& name : made) Print(absl::StrCat("made ", folder, "/", name, "\n"));
    for (const std::string& name : names_) {
      if (std::ranges::find(made, name) != made.end()) continue;
      Print(absl::StrCat("kept ", folder, "/", name, "; to renew it, delete that folder first\n"));
    }
    Note(absl::StrCat("Give each party its own folder only. Keep ", folder,
                      "/ca.key private: it admits new parties."));
    return kSuccess;
  }

 private:
  std::vector<std::string> names_;
  std::string folder_;
  int64_t days_ = 825;
};

}  // namespace

std::unique_ptr<Command> NewCerts() { return std::make_unique<CertsCommand>(); }

}  // namespace walkman::cli
