// Certificate folders. A party's folder holds three PEM files: ca.pem, cert.pem and key.pem. It
// may also hold crl.pem, the list of revoked certificates.
#pragma once

#include <optional>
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

inline const char* NameOf(Role role) {
  return role == Role::kSite ? "site" : role == Role::kAnalyst ? "analyst" : "none";
}

inline bool TakesRole(const std::string& name) {
  return name != kCoordinatorName && name != kOperatorName;
}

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

// The two halves of that, whose errors do not name --certs. The first gives only the three texts.
absl::StatusOr<Credentials> ReadCredentialFiles(const std::string& folder);
absl::StatusOr<Credentials> CheckCredentials(Credentials credentials);

struct IssuedParty {
  std::string name;
  Role role = Role::kNone;
  bool made = false;            // Otherwise it had a folder, and has kept it.
  bool has_key = true;          // Not if it made its own, and sent a request.
  bool had_other_role = false;  // In an earlier certificate that is still in force.
};

// Makes FOLDER/NAME/ for the coordinator, the operator and each name, valid for `days`, and a CA if
// the folder has none. With no `role`, each name has that of its last certificate.
absl::StatusOr<std::vector<IssuedParty>> IssueCredentials(const std::string& folder,
                                                          const std::vector<std::string>& names,
                                                          std::optional<Role> role, int days);

// At a party: writes FOLDER/NAME.csr, for FOLDER/key.pem, which is made if it is not there. The
// group of a setgid folder may read that. Returns the key's fingerprint.
absl::StatusOr<std::string> RequestCredentials(const std::string& folder, const std::string& name);

struct SignedRequest {
  std::string name;
  std::string fingerprint;
  Role role = Role::kNone;
  bool new_authority = false;    // The folder had no CA.
  bool had_other_key = false;    // In an earlier certificate that is still in force.
  bool had_other_role = false;   // Likewise.
  bool key_was_revoked = false;  // The name's last certificate was for this key, and is revoked.
};

// At the CA: writes FOLDER/NAME/, with no key, for the request in this file. If a
// fingerprint is given, it must be that of the key. With no `role`, the
// name has that of its last certificate.
absl::StatusOr<SignedRequest> SignRequest(const std::string& folder, const std::string& path,
                                          std::optional<Role> role, int days,
                                          const std::string& fingerprint = "");

// Adds every certificate issued to these names to FOLDER/crl.pem, and copies that to every party's
// folder.
absl::Status RevokeCredentials(const std::string& folder, const std::vector<std::string>& names);

}  // namespace walkman::rpc
