#include <algorithm>
#include <filesystem>

#include "base/files.h"
#include "rpc/authority.h"
#include "rpc/certificates.h"
#include "rpc/ledger.h"
#include "rpc/x509.h"

namespace walkman::rpc {

absl::StatusOr<std::vector<IssuedParty>> IssueCredentials(const std::string& folder,
                                                          const std::vector<std::string>& names,
                                                          std::optional<Role> role, int days) {
  std::vector<std::string> all{kCoordinatorName, kOperatorName};
  for (const std::string& name : names) {
    WALKMAN_RETURN_IF_ERROR(CheckRole(name, role));
    if (std::ranges::find(all, name) == all.end()) all.push_back(name);
  }
  WALKMAN_RETURN_IF_ERROR(CheckNames(folder, all));
  WALKMAN_ASSIGN_OR_RETURN(const Signed authority, OpenAuthority(folder));
  WALKMAN_ASSIGN_OR_RETURN(const Ledger ledger, Ledger::Read(folder, authority));
  std::vector<IssuedParty> parties;
  for (const std::string& name : all) {
    const std::string own = folder + "/" + name;
    IssuedParty& party = parties.emplace_back(IssuedParty{.name = name});
    if (std::error_code error; std::filesystem::exists(own + "/cert.pem", error)) {
      const std::vector<Certificate> held =
          ParseCertificates(ReadFile(own + "/cert.pem", kMaxPemBytes).value_or(""));
      if (!held.empty()) party.role = RoleOf(held[0].get());
      party.has_key = std::filesystem::exists(own + "/key.pem", error);
      continue;
    }
    const Terms terms = ledger.NextTerms(name, TakesRole(name) ? role : std::nullopt, days);
    const Key key = NewKey();
    WALKMAN_RETURN_IF_ERROR(MakeFolder(own));
    WALKMAN_RETURN_IF_ERROR(WriteKey(key, own + "/key.pem"));
    WALKMAN_RETURN_IF_ERROR(Issue(folder, authority, terms, key.get()));
    party.made = true;
    party.role = terms.role;
    party.had_other_role = ledger.HasOtherRole(name, terms.role);
  }
  return parties;
}

}  // namespace walkman::rpc
