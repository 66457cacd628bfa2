#include <algorithm>
#include <optional>

#include "base/text.h"
#include "cli/commands/commands.h"
#include "cli/output/console.h"
#include "rpc/certificates.h"

namespace walkman::cli {
namespace {

constexpr int kDefaultCertificateDays = 825;

void WarnOfOldRole(const std::string& name) {
  Note(absl::StrCat("warning: ", name,
                    " has a certificate with another role, which works until it expires or is "
                    "revoked; to stop it, --revoke ",
                    name, " and then make this one again"));
}

class CertsCommand final : public Command {
 public:
  void Declare(Flags& flags) override {
    flags.Arguments("NAME", "The sites or analysts; `coordinator` and `operator` are always made",
                    names_);
    flags
        .Text(
            "--out", "DIR",
            "The CA's folder, which gets DIR/NAME/ for each party; under --request, a party's own",
            folder_)
        .Required();
    flags.Count("--days", "N", "How long new certificates last. Default: 825", days_, 1, 3650);
    flags
        .Add("--role", "ROLE",
             "With NAME or --sign: site or analyst. Default: the name's last role, or none",
             [this](const std::string& text) { return SetRole(text); })
        .choices = {"site", "analyst"};
    flags.Text("--request", "NAME", "At a site: make its key, which stays there, and DIR/NAME.csr",
               requester_);
    flags.Text("--sign", "FILE", "At the CA: sign a site's request, into DIR/NAME/", request_);
    flags.Text("--fingerprint", "HEX",
               "With --sign: sign only if the key has this one, as its owner told it",
               fingerprint_);
    flags.List("--revoke", "NAME", "Shut out every certificate issued to this name, and make none",
               revoked_);
  }

  absl::StatusOr<int> Run() override {
    const bool own_key = !requester_.empty() || !request_.empty();
    if (own_key &&
        (!names_.empty() || !revoked_.empty() || (!requester_.empty() && !request_.empty())))
      return BadInput("--request and --sign each go alone, with no NAME or --revoke");
    if (role_ && (!revoked_.empty() || (names_.empty() && request_.empty())))
      return BadInput("--role goes only with NAME or --sign");
    if (!fingerprint_.empty() && request_.empty())
      return BadInput("--fingerprint goes only with --sign");
    if (days_ != 0 && !requester_.empty())
      return BadInput("--days does not go with --request; the CA gives it to --sign");
    if (own_key) return request_.empty() ? Request() : Sign();
    return revoked_.empty() ? Make() : Revoke();
  }

 private:
  absl::Status SetRole(const std::string& text) {
    for (const rpc::Role role : {rpc::Role::kSite, rpc::Role::kAnalyst}) {
      if (text != rpc::NameOf(role)) continue;
      role_ = role;
      return absl::OkStatus();
    }
    return BadInput(Quoted(text), " is not site or analyst");
  }

  int days() const { return days_ != 0 ? static_cast<int>(days_) : kDefaultCertificateDays; }

  absl::StatusOr<int> Make() const {
    WALKMAN_ASSIGN_OR_RETURN(const std::vector<rpc::IssuedParty> parties,
                             rpc::IssueCredentials(folder_, names_, role_, days()));
    const std::string folder = Printable(folder_);
    for (const rpc::IssuedParty& party : parties) {
      if (!party.made) continue;
      const std::string role =
          party.role == rpc::Role::kNone ? "" : absl::StrCat(", as ", rpc::NameOf(party.role));
      Print(absl::StrCat("made ", folder, "/", party.name, role, "\n"));
      if (party.had_other_role) WarnOfOldRole(party.name);
    }
    for (const rpc::IssuedParty& party : parties) {
      if (party.made || std::ranges::find(names_, party.name) == names_.end()) continue;
      Print(absl::StrCat("kept ", folder, "/", party.name, "; to renew it, ",
                         party.has_key ? "delete that folder first" : "--sign its request again",
                         "\n"));
      if (role_ && party.role != *role_) {
        Note(absl::StrCat("warning: the role of ", party.name, " is still ",
                          rpc::NameOf(party.role), "; --role applies only to a new certificate"));
      }
    }
    Note(absl::StrCat("Give each party its own folder only. Keep ", folder,
                      "/ca.key private: it admits new parties."));
    return kSuccess;
  }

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
                             rpc::SignRequest(folder_, request_, role_, days(), fingerprint_));
    const std::string own = Printable(folder_) + "/" + done.name;
    Print(absl::StrCat("signed ", own, "\nrole ", rpc::NameOf(done.role), "\nfingerprint ",
                       done.fingerprint, "\n"));
    if (done.new_authority)
      Note(absl::StrCat("note: ", Printable(folder_),
                        " had no CA, so it has a new one. If this network has a CA already, send "
                        "nothing, and check --out."));
    if (!rpc::TakesRole(done.name))
      Note(absl::StrCat("warning: this is no site's name; whoever has the key can act as the ",
                        done.name));
    if (done.had_other_key)
      Note(absl::StrCat(
          "warning: ", done.name,
          " has had a certificate for another key, which works until it expires or is revoked"));
    if (done.had_other_role) WarnOfOldRole(done.name);
    if (done.key_was_revoked)
      Note(
          absl::StrCat("warning: the last certificate for this key was revoked; if the key may "
                       "have been stolen, have ",
                       done.name, " delete key.pem and make a new request"));
    if (!fingerprint_.empty()) {
      Note(absl::StrCat("Send ", done.name, " the files in ", own, ", to put beside its key."));
      return kSuccess;
    }
    // Revoking would also shut out the party whose name an impostor has asked for.
    Note(absl::StrCat("If ", done.name, " confirms that fingerprint, send it the files in ", own,
                      ", to put beside its key. If not, send nothing and delete that folder."));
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
  std::string fingerprint_;
  std::string folder_;
  std::optional<rpc::Role> role_;
  int64_t days_ = 0;  // If --days is not given.
};

}  // namespace

std::unique_ptr<Command> NewCerts() { return std::make_unique<CertsCommand>(); }

}  // namespace walkman::cli
