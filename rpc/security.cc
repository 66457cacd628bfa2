#include "rpc/security.h"

#include "absl/strings/str_join.h"
#include "base/text.h"
#include "rpc/identity.h"
#include "rpc/revocations.h"
#include "rpc/x509.h"

namespace walkman::rpc {

absl::StatusOr<Security> Security::Load(const std::string& folder, bool insecure) {
  if (folder.empty()) return Security{insecure};
  if (insecure) return BadInput("give --certs or --insecure, not both");
  WALKMAN_ASSIGN_OR_RETURN(Credentials credentials, ReadCredentials(folder));
  auto revocations = std::make_shared<Revocations>(folder, credentials);
  absl::Status status = revocations->Refresh();
  if (!revocations->Admits(credentials.certificate))
    status = BadInput("the certificate in cert.pem is revoked");
  if (!status.ok()) return BadInput("--certs ", Printable(folder), ": ", status.message());
  return Security{false, std::make_shared<Identity>(folder, std::move(credentials)),
                  std::move(revocations)};
}

std::shared_ptr<const Credentials> Security::Own() const {
  return certified() ? identity->Own() : nullptr;
}

uint64_t Security::version() const {
  return certified() ? identity->version() + revocations->version() : 0;
}

std::string Security::Warning(double now) const {
  constexpr double kDay = 86'400;
  constexpr double kWarnedDays = 30;
  if (!certified()) return "";
  std::vector<std::string> warnings;
  if (const std::string fault = revocations->fault(); !fault.empty())
    warnings.push_back("its " + fault);
  if (const std::string fault = identity->fault(); !fault.empty())
    warnings.push_back("it keeps its old certificate: " + fault);
  const double expires = Own()->expires;
  if (expires - now <= kWarnedDays * kDay) {
    warnings.push_back(absl::StrCat("its certificate ", expires < now ? "expired" : "expires",
                                    " on ", DayOf(expires), "; renew it"));
  }
  return absl::StrJoin(warnings, "; ");
}

absl::Status Security::Allow(const Address& address, const std::string& flag) const {
  if (certified() || insecure || address.IsLocal()) return absl::OkStatus();
  return BadInput(flag, " ", address.Text(),
                  " is not loopback; give --certs DIR for mutual TLS, or --insecure for plaintext");
}

absl::Status Security::RequireName(const std::string& name) const {
  if (!certified() || Own()->name == name) return absl::OkStatus();
  return BadInput("--certs holds the certificate of ", Quoted(Own()->name), ", not of ",
                  Quoted(name));
}

}  // namespace walkman::rpc
