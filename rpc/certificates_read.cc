#include <algorithm>
#include <filesystem>

#include "base/files.h"
#include "base/text.h"
#include "rpc/certificates.h"
#include "rpc/x509.h"

namespace walkman::rpc {

absl::StatusOr<Credentials> ReadCredentials(const std::string& folder) {
  absl::StatusOr<Credentials> credentials = ReadCredentialFiles(folder);
  if (credentials.ok()) credentials = CheckCredentials(*std::move(credentials));
  if (credentials.ok()) return credentials;
  return BadInput("--certs ", Printable(folder), ": ", credentials.status().message());
}

absl::StatusOr<Credentials> ReadCredentialFiles(const std::string& folder) {
  if (std::error_code error; std::filesystem::exists(folder + "/ca.key", error) &&
                             !std::filesystem::exists(folder + "/cert.pem", error)) {
    return BadInput("that is the CA's folder; give one party's folder, such as ",
                    Printable((std::filesystem::path(folder) / kOperatorName).string()));
  }
  Credentials credentials;
  for (const auto& [file, text] : {std::pair("/ca.pem", &credentials.authority),
                                   std::pair("/cert.pem", &credentials.certificate),
                                   std::pair("/key.pem", &credentials.key)}) {
    absl::StatusOr<std::string> read = ReadFile(folder + file, kMaxPemBytes);
    if (!read.ok()) {
      return BadInput(read.status().message(),
                      "; a certificate folder holds ca.pem, cert.pem and key.pem");
    }
    *text = *std::move(read);
  }
  return credentials;
}

absl::StatusOr<Credentials> CheckCredentials(Credentials credentials) {
  const std::vector<Certificate> authorities = ParseCertificates(credentials.authority);
  const std::vector<Certificate> chain = ParseCertificates(credentials.certificate);
  const Key key = ParseKey(credentials.key);
  if (authorities.empty()) return BadInput("ca.pem holds no PEM certificate");
  if (chain.empty()) return BadInput("cert.pem holds no PEM certificate");
  if (!key) return BadInput("key.pem holds no unencrypted PEM private key");
  if (X509_check_private_key(chain.front().get(), key.get()) != 1) {
    return BadInput("key.pem is not the key of the certificate in cert.pem, which is that of ",
                    Quoted(CertifiedName(chain.front().get()).value_or("")),
                    "; it needs the one that the CA signed for this key's request");
  }
  const absl::Status verified = VerifyChain(chain, authorities);
  const absl::StatusOr<std::string> name =
      verified.ok() ? CertifiedName(chain.front().get()) : verified;
  if (!name.ok()) return BadInput("the certificate in cert.pem ", name.status().message());
  credentials.role = RoleOf(chain.front().get());
  // Otherwise every handshake would fail, and the other side be blamed.
  const auto permits = [&](int use) { return X509_check_purpose(chain.front().get(), use, 0) > 0; };
  const bool may_dial = *name == kCoordinatorName || permits(X509_PURPOSE_SSL_CLIENT);
  const bool may_listen = *name == kOperatorName || credentials.role == Role::kAnalyst ||
                          permits(X509_PURPOSE_SSL_SERVER);
  if (!may_dial || !may_listen) {
    return BadInput("the certificate in cert.pem does not permit ",
                    may_dial ? "serverAuth" : "clientAuth");
  }
  credentials.name = *name;
  credentials.expires = std::min(ExpiryOf(*std::ranges::min_element(chain, {}, ExpiryOf)),
                                 ExpiryOf(*std::ranges::max_element(authorities, {}, ExpiryOf)));
  return credentials;
}

}  // namespace walkman::rpc
