// What is asked of a certificate, whoever it belongs to.
#pragma once

#include "base/status.h"
#include "rpc/openssl.h"

namespace walkman::rpc {

constexpr size_t kMaxPemBytes = 1 << 20;

std::string CommonNameOf(const X509_NAME* subject);  // Empty if it has none.

// The common name, or else the first DNS name. An error continues "the certificate ...".
absl::StatusOr<std::string> CertifiedName(X509* certificate);

// `chain` starts with the party's own certificate.
absl::Status VerifyChain(const std::vector<Certificate>& chain,
                         const std::vector<Certificate>& authorities);

// The certificates from `own` up to the highest of `authorities` that it can reach through `links`,
// each signed by the next; empty if it reaches none. Dates are not checked.
std::vector<Certificate> PathToAuthority(X509* own, const std::vector<X509*>& links,
                                         const std::vector<Certificate>& authorities);

}  // namespace walkman::rpc
