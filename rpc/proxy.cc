#include "rpc/proxy.h"

#include "absl/strings/ascii.h"
#include "absl/strings/escaping.h"
#include "absl/strings/match.h"
#include "absl/strings/strip.h"

namespace walkman::rpc {
namespace {

// A '%' that starts no escape stands for itself, as people paste passwords without escaping them.
std::string PercentDecoded(std::string_view text) {
  std::string plain;
  for (size_t k = 0; k < text.size(); ++k) {
    const bool escape = text[k] == '%' && k + 2 < text.size() &&
                        absl::ascii_isxdigit(text[k + 1]) && absl::ascii_isxdigit(text[k + 2]);
    plain += escape ? absl::HexStringToBytes(std::string(text.substr(k + 1, 2)))[0] : text[k];
    if (escape) k += 2;
  }
  return plain;
}

}  // namespace

absl::StatusOr<Proxy> Proxy::Parse(const std::string& url) {
  constexpr std::string_view kScheme = "http://";
  const absl::Status malformed = BadInput("expected http://[USER:PASSWORD@]HOST:PORT");
  if (!absl::StartsWithIgnoreCase(url, "http://")) return malformed;
  std::string rest = url.substr(kScheme.size());
  Proxy proxy;
  if (const size_t at = rest.rfind('@'); at != std::string::npos) {
    std::string login = PercentDecoded(rest.substr(0, at));
    if (login.find(':') == std::string::npos) login += ':';
    proxy.authorization = "Basic " + absl::Base64Escape(login);
    rest.erase(0, at + 1);
  }
  if (rest.ends_with('/')) rest.pop_back();
  absl::StatusOr<Address> address = Address::Parse(rest, "");
  if (!address.ok() || !address->path.empty() || address->IsWildcard() || address->port == 0)
    return malformed;
  proxy.address = *std::move(address);
  return proxy;
}

std::string Proxy::ExplainRefusal(int status) {
  const char* why = status == 407 || status == 401
                        ? "wants a user name and password, or refused those in --proxy"
                    : status == 403 ? "does not allow that host or port"
                    : status >= 500 ? "could not connect to it"
                                    : "refused to connect";
  return absl::StrCat("the proxy ", why, " (HTTP ", status, ")");
}

}  // namespace walkman::rpc
