// What is asked of a certificate, whoever it belongs to.
#pragma once

#include "base/status.h"
#include "rpc/certificates.h"
#include "rpc/openssl.h"

namespace walkman::rpc {

constexpr size_t kMaxPemBytes = 1 << 20;
constexpr size_t kMaxCommonName = 64;

std::string CommonNameOf(const X509_NAME* subject);  // Empty if it has none.

// The common name, or else the first DNS name. An error continues "the certificate ...".
absl::StatusOr<std::string> CertifiedName(X509* certificate);

// A role is an organisational unit (OU) of the subject, such as "walkman site".
std::string UnitOf(Role role);
Role RoleOf(const X509* certificate);

// In seconds since 1970.
double StartOf(const Certificate& certificate);
double ExpiryOf(const Certificate& certificate);

std::string DayOf(double seconds);  // Such as 2026-12-01, in UTC.

// `chain` starts with the party's own certificate.
absl::Status VerifyChain(const std::vector<Certificate>& chain,
                         const std::vector<Certificate>& authorities);

// Applies the rules of gRPC's handshake to a caller's chain. An error gives the cause in a user's
// words, such as "its certificate expired on 2026-12-01".
absl::Status VerifyCaller(const std::vector<Certificate>& chain,
                          const std::vector<Certificate>& authorities);

// The certificates from `own` up to the highest of `authorities` that it can reach through `links`,
// each signed by the next; empty if it reaches none. Dates are not checked.
std::vector<Certificate> PathToAuthority(X509* own, const std::vector<X509*>& links,
                                         const std::vector<Certificate>& authorities);

}  // namespace walkman::rpc
