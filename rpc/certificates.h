// Certificate folders. A party's folder holds three PEM files: ca.pem, cert.pem and key.pem. It
// may also hold crl.pem, the list of revoked certificates.
#pragma once

#include <string>
#include <vector>

#include "base/status.h"

namespace walkman::rpc {

inline constexpr char kCoordinatorName[] = "coordinator";
inline constexpr char kOperatorName[] = "operator";
inline constexpr char kRevocationsFile[] = "/crl.pem";

// What a certificate was issued for. One with no role has a site's rights, or by its name the
// operator's or the coordinator's.
enum class Role { kNone, kSite, kAnalyst };

struct Credentials {
  std::string name;  // The certificate's common name, or else its first DNS name.
  std::string authority;
  std::string certificate;
  std::string key;
  double expires = 0;  // In seconds since 1970.
  Role role = Role::kNone;
};

// Refuses a certificate that is missing, out of date, not signed by ca.pem or not that of the key.
absl::StatusOr<Credentials> ReadCredentials(const std::string& folder);

// Makes FOLDER/NAME/ for each name, the coordinator and the operator, valid for `days`, and a CA if
// the folder has none. Parties that have a folder keep it. Returns the names it made.
absl::StatusOr<std::vector<std::string>> IssueCredentials(const std::string& folder,
                                                          std::vector<std::string> names, int days);

// At a party: writes FOLDER/NAME.csr, for FOLDER/key.pem, which is made if it is not there. Returns
// the key's fingerprint.
absl::StatusOr<std::string> RequestCredentials(const std::string& folder, const std::string& name);

struct SignedRequest {
  std::string name;
  std::string fingerprint;
  bool new_authority = false;  // The folder had no CA.
  bool had_other_key = false;  // The name has been certified for another key before.
};

// At the CA: writes FOLDER/NAME/, with no key, for the request in this file.
absl::StatusOr<SignedRequest> SignRequest(const std::string& folder, const std::string& path,
                                          int days);

// Adds every certificate issued to these names to FOLDER/crl.pem, and copies that to every party's
// folder.
absl::Status RevokeCredentials(const std::string& folder, const std::vector<std::string>& names);

}  // namespace walkman::rpc
