#include "cli/flags/page_flags.h"

namespace walkman::cli {

void PageFlags::Declare(Flags& flags) {
  flags.Add("--http", "ADDR", "Serve a live page and /metrics; a PORT alone means loopback",
            [this](const std::string& text) {
              WALKMAN_ASSIGN_OR_RETURN(address_, coordinator::HttpServer::ParseAddress(text));
              return absl::OkStatus();
            });
  // An empty path, as from a shell variable that is not set, must not leave the page open.
  const auto add_file = [&](const char* name, const char* help, std::string& target) {
    flags.Add(name, "FILE", help, [&target](const std::string& path) {
      target = path;
      return path.empty() ? BadInput("expected a file's path") : absl::OkStatus();
    });
  };
  add_file("--http-cert", "Serve the page over TLS, with this PEM certificate and its chain",
           certificate_);
  add_file("--http-key", "The PEM key of --http-cert", key_);
  flags.Switch("--http-tls", "Serve the page over TLS; without --http-cert, as --certs certifies",
               own_certificate_);
  add_file("--http-login", "Ask for a login, from this file's lines of USER:PASSWORD", login_);
}

absl::Status PageFlags::CheckTogether(const rpc::Security& security) const {
  if (certificate_.empty() != key_.empty())
    return BadInput(key_.empty() ? "--http-cert needs --http-key" : "--http-key needs --http-cert");
  if (!address_) {
    if (!has_tls() && login_.empty()) return absl::OkStatus();
    const char* tls_flag = own_certificate_ ? "--http-tls" : "--http-cert";
    return BadInput(has_tls() ? tls_flag : "--http-login", " needs --http");
  }
  if (own_certificate_ && certificate_.empty() && !security.certified())
    return BadInput("--http-tls needs --certs, or else --http-cert and --http-key");
  if (has_tls() && !login_.empty()) return absl::OkStatus();
  if (security.Allow(*address_, "--http").ok()) return absl::OkStatus();
  return BadInput("--http ", address_->Text(),
                  " is not loopback; protect it with --http-cert, --http-key and --http-login, or "
                  "allow it as it is with --certs or --insecure");
}

absl::StatusOr<std::optional<coordinator::HttpServer::Options>> PageFlags::Load(
    const rpc::Security& security, const Logger& log) const {
  using coordinator::PageTls;
  WALKMAN_RETURN_IF_ERROR(CheckTogether(security));
  std::optional<coordinator::HttpServer::Options> options;
  if (!address_) return options;
  options.emplace().address = *address_;
  if (has_tls()) {
    WALKMAN_ASSIGN_OR_RETURN(options->tls, certificate_.empty()
                                               ? PageTls::FromParty(security, log)
                                               : PageTls::FromFiles(certificate_, key_, log));
  }
  if (!login_.empty()) {
    WALKMAN_ASSIGN_OR_RETURN(options->logins, coordinator::Logins::Load(login_, log));
  }
  return options;
}

std::string PageFlags::Exposure() const {
  constexpr char kAddTls[] = "add TLS with --http-cert and --http-key, or with --http-tls";
  constexpr char kAddLogin[] = "add a login with --http-login";
  if (!address_ || address_->IsLocal() || (has_tls() && !login_.empty())) return "";
  if (has_tls()) {
    return absl::StrCat(", with no login, so whoever can reach that port sees the results; ",
                        kAddLogin);
  }
  if (!login_.empty()) {
    return absl::StrCat(", without TLS, so passwords and results cross the network in the clear; ",
                        kAddTls);
  }
  return absl::StrCat(", in plaintext and open to whoever can reach that port; ", kAddTls, "; ",
                      kAddLogin);
}

}  // namespace walkman::cli
