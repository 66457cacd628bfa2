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
        .Text(
            "--out", "DIR",
            "The CA's folder, which gets DIR/NAME/ for each party; under --request, a party's own",
            folder_)
        .Required();
    flags.Count("--days", "N", "How long new certificates last. Default: 825", days_, 1, 3650);
    flags.Text("--request", "NAME", "At a site: make its key, which stays there, and DIR/NAME.csr",
               requester_);
    flags.Text("--sign", "FILE", "At the CA: sign a site's request, into DIR/NAME/", request_);
    flags.List("--revoke", "NAME", "Shut out every certificate issued to this name, and make none",
               revoked_);
  }

  absl::StatusOr<int> Run() override {
    const bool own_key = !requester_.empty() || !request_.empty();
    if (own_key &&
        (!names_.empty() || !revoked_.empty() || (!requester_.empty() && !request_.empty())))
      return BadInput("--request and --sign each go alone, with no NAME or --revoke");
    if (own_key) return request_.empty() ? Request() : Sign();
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
  absl::StatusOr<int> Request() const {
    WALKMAN_ASSIGN_OR_RETURN(const std::string fingerprint,
                             rpc::RequestCredentials(folder_, requester_));
    const std::string folder = Printable(folder_);
    Print(absl::StrCat("made ", folder, "/", requester_, ".csr\nfingerprint ", fingerprint, "\n"));
    Note(absl::StrCat(
        "Send that file to whoever holds the CA, and tell them the fingerprint in some other way. ",
        folder, "/key.pem stays here."));
    return kSuccess;
  }

  absl::StatusOr<int> Sign() const {
    WALKMAN_ASSIGN_OR_RETURN(const rpc::SignedRequest done,
                             rpc::SignRequest(folder_, request_, static_cast<int>(days_)));
    const std::string own = Printable(folder_) + "/" + done.name;
    Print(absl::StrCat("signed ", own, "\nfingerprint ", done.fingerprint, "\n"));
    if (done.new_authority)
      Note(absl::StrCat("note: ", Printable(folder_), " had no CA, so it has a new one"));
    if (done.name == rpc::kCoordinatorName || done.name == rpc::kOperatorName)
      Note(absl::StrCat("warning: this is no site's name; whoever has the key can act as the ",
                        done.name));
    if (done.had_other_key)
      Note(absl::StrCat(
          "warning: ", done.name,
          " has had a certificate for another key, which works until it expires or is revoked"));
    Note(absl::StrCat("If ", done.name, " confirms that fingerprint, send it the files in ", own,
                      ", to put beside its key. If not, --revoke ", done.name, "."));
    return kSuccess;
  }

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
  std::string requester_;
  std::string request_;
  std::string folder_;
  int64_t days_ = 825;
};

}  // namespace

std::unique_ptr<Command> NewCerts() { return std::make_unique<CertsCommand>(); }

}  // namespace walkman::cli
