// The CA in the folder that `walkman certs` keeps.
#pragma once

#include <ctime>
#include <optional>

#include "base/status.h"
#include "rpc/certificates.h"
#include "rpc/openssl.h"

namespace walkman::rpc {

constexpr int kAuthorityDays = 7300;
constexpr int kClockSkewSeconds = 3600;

// Has a copy of each certificate. No party's name starts so.
inline constexpr char kIssuedFolder[] = "/_issued";

struct Signed {
  Certificate certificate;
  Key key;
};

// What a certificate says.
struct Terms {
  std::string name;
  Role role = Role::kNone;
  std::time_t start = 0;
  int days = 0;  // From now.
};

// Also copies the parties' certificates to where a Ledger finds them.
absl::StatusOr<Signed> ReadAuthority(const std::string& folder);

// The same, but makes the folder and a CA if there is none.
absl::StatusOr<Signed> OpenAuthority(const std::string& folder);

Key NewKey();  // Null if OpenSSL fails.

// Refuses what cannot be a party's name, or differs only in letter case from one in the folder.
absl::Status CheckNames(const std::string& folder, const std::vector<std::string>& names);

// Refuses a role for the coordinator or the operator.
absl::Status CheckRole(const std::string& name, std::optional<Role> role);

// Certifies the key, of which the public part is enough, and writes all of FOLDER/NAME/ but
// key.pem.
absl::Status Issue(const std::string& folder, const Signed& authority, const Terms& terms,
                   EVP_PKEY* key);

// Null unless the file's first certificate is one of the CA's.
Certificate OwnCertificateIn(const std::string& path, const Signed& authority);

absl::Status MakeFolder(const std::string& path);
absl::Status WriteKey(const Key& key, const std::string& path);

}  // namespace walkman::rpc
