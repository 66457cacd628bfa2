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
    flags.List("--revoke", "NAME", "Shut out the certificate in DIR/NAME/, and make none",
               revoked_);
  }

  absl::StatusOr<int> Run() override {
    if (!revoked_.empty()) return Revoke();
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
  absl::StatusOr<int> Revoke() const {
    if (!names_.empty()) {
      return BadInput("--revoke makes no certificate, so it takes no ", Quoted(names_[0]),
                      "; to revoke several, put commas between them");
    }
    WALKMAN_RETURN_IF_ERROR(rpc::RevokeCredentials(folder_, revoked_));
    const std::string folder = Printable(folder_);
    for (const std::string& name : revoked_)
      Print(absl::StrCat("revoked ", folder, "/", Printable(name), "\n"));
    Note(absl::StrCat("Copy ", folder,
                      "/crl.pem into the folder of each party that runs elsewhere, "
                      "the coordinator's first. Nobody needs a restart."));
    return kSuccess;
  }

  std::vector<std::string> revoked_;
  std::vector<std::string> names_;
  std::string folder_;
  int64_t days_ = 825;
};

}  // namespace

std::unique_ptr<Command> NewCerts() { return std::make_unique<CertsCommand>(); }

}  // namespace walkman::cli
