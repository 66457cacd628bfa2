// The CA in the folder that `walkman certs` keeps.
#pragma once

#include "base/status.h"
#include "rpc/openssl.h"

namespace walkman::rpc {

constexpr int kAuthorityDays = 7300;
constexpr int kClockSkewSeconds = 3600;

struct Signed {
  Certificate certificate;
  Key key;
};

// Also copies the parties' certificates to where IssuedTo finds them.
absl::StatusOr<Signed> ReadAuthority(const std::string& folder);

// The same, but makes the folder and a CA if there is none.
absl::StatusOr<Signed> OpenAuthority(const std::string& folder);

Key NewKey();  // Null if OpenSSL fails.

// Refuses what cannot be a party's name, or differs only in letter case from one in the folder.
absl::Status CheckNames(const std::string& folder, const std::vector<std::string>& names);

// Certifies the key, of which the public part is enough, and writes all of FOLDER/NAME/ but
// key.pem.
absl::Status Issue(const std::string& folder, const Signed& authority, const std::string& name,
                   EVP_PKEY* key, int days);

// Every certificate that the CA is known to have issued to the name, though renewed or deleted
// since.
absl::StatusOr<std::vector<Certificate>> IssuedTo(const std::string& folder,
                                                  const Signed& authority, const std::string& name);

absl::Status MakeFolder(const std::string& path);
absl::Status WriteKey(const Key& key, const std::string& path);

}  // namespace walkman::rpc
