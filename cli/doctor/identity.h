#pragma once

#include "cli/doctor/finding.h"
#include "cli/flags/link_flags.h"
#include "rpc/knock.h"

namespace walkman::cli::doctor {

// A site's certificate folder, read even if an agent would refuse it.
struct Identity {
  static Identity Read(const SecurityFlags& flags);

  // The certificate is the CA's and the key's, but this machine's clock is outside its dates.
  bool OutOfDate() const;

  // Lets a certificate that is only out of date pass: the coordinator's answer to it then tells a
  // wrong clock from a lapsed certificate. `name` is the site's.
  Finding Check(const std::string& name) const;

  std::string folder;                      // Empty without --certs.
  absl::StatusOr<rpc::Security> security;  // As an agent loads it.
  rpc::Credentials files;                  // Only the three texts; empty if any is unreadable.
  rpc::ChainFacts facts;
};

// How a site gets a new certificate.
inline constexpr char kRenewalRemedy[] =
    "Send the CA's holder a request (`walkman certs --request`, which keeps this site's key), and "
    "put the files that come back in the --certs folder.";

inline constexpr char kRevokedRemedy[] =
    "Ask the CA's holder why. To be admitted again, delete key.pem, make a new request (`walkman "
    "certs --request`) and have it signed.";

}  // namespace walkman::cli::doctor
