#include "rpc/security.h"

#include "absl/time/time.h"
#include "base/text.h"
#include "rpc/revocations.h"

namespace walkman::rpc {

absl::StatusOr<Security> Security::Load(const std::string& folder, bool insecure) {
  if (folder.empty()) return Security{std::nullopt, insecure};
  if (insecure) return BadInput("give --certs or --insecure, not both");
  WALKMAN_ASSIGN_OR_RETURN(Credentials credentials, ReadCredentials(folder));
  auto revocations = std::make_shared<Revocations>(folder, credentials);
  absl::Status status = revocations->Refresh();
  if (!revocations->Admits(credentials.certificate))
    status = BadInput("the certificate in cert.pem is revoked");
  if (!status.ok()) return BadInput("--certs ", Printable(folder), ": ", status.message());
  return Security{std::move(credentials), false, std::move(revocations)};
}

uint64_t Security::version() const { return revocations ? revocations->version() : 0; }

std::string Security::Warning(double now) const {
  constexpr double kDay = 86'400;
  constexpr double kWarnedDays = 30;
  if (!credentials) return "";
  if (revocations && !revocations->fault().empty()) return "its " + revocations->fault();
  const double days = (credentials->expires - now) / kDay;
  if (days > kWarnedDays) return "";
  const std::string date = absl::FormatTime(
      "%Y-%m-%d", absl::FromUnixSeconds(static_cast<int64_t>(credentials->expires)),
      absl::UTCTimeZone());
  return absl::StrCat("its certificate ", days < 0 ? "expired" : "expires", " on ", date,
                      "; renew it");
}

absl::Status Security::Allow(const Address& address, const std::string& flag) const {
  if (credentials || insecure || address.IsLocal()) return absl::OkStatus();
  return BadInput(flag, " ", address.Text(),
                  " is not loopback; give --certs DIR for mutual TLS, or --insecure for plaintext");
}

absl::Status Security::RequireName(const std::string& name) const {
  if (!credentials || credentials->name == name) return absl::OkStatus();
  return BadInput("--certs holds the certificate of ", Quoted(credentials->name), ", not of ",
                  Quoted(name));
}

}  // namespace walkman::rpc
