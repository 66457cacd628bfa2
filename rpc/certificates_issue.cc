#include <filesystem>

#include "rpc/authority.h"
#include "rpc/certificates.h"

namespace walkman::rpc {

absl::StatusOr<std::vector<std::string>> IssueCredentials(const std::string& folder,
                                                          std::vector<std::string> names,
                                                          int days) {
  names.insert(names.begin(), {kCoordinatorName, kOperatorName});
  WALKMAN_RETURN_IF_ERROR(CheckNames(folder, names));
  WALKMAN_ASSIGN_OR_RETURN(const Signed authority, OpenAuthority(folder));
  std::vector<std::string> made;
  for (const std::string& name : names) {
    const std::string own = folder + "/" + name;
    if (std::error_code error; std::filesystem::exists(own + "/cert.pem", error)) continue;
    const Key key = NewKey();
    WALKMAN_RETURN_IF_ERROR(MakeFolder(own));
    WALKMAN_RETURN_IF_ERROR(WriteKey(key, own + "/key.pem"));
    WALKMAN_RETURN_IF_ERROR(Issue(folder, authority, name, key.get(), days));
    made.push_back(name);
  }
  return made;
}

}  // namespace walkman::rpc
