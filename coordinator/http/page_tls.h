#pragma once

#include <openssl/ssl.h>

#include <functional>
#include <memory>
#include <string>

#include "base/log.h"
#include "rpc/openssl.h"
#include "rpc/security.h"

namespace walkman::coordinator {

// The page's side of TLS, which follows a renewal of its certificate. Not thread-safe.
class PageTls {
 public:
  // From --http-cert and --http-key, which may name one file.
  static absl::StatusOr<std::unique_ptr<PageTls>> FromFiles(const std::string& certificate,
                                                            const std::string& key, Logger log);

  // From the coordinator's own certificate. `security` must have one.
  static absl::StatusOr<std::unique_ptr<PageTls>> FromParty(const rpc::Security& security,
                                                            Logger log);

  // For one connection; the caller owns it. A certificate that is unfit, as in the middle of a
  // renewal, is logged and leaves the last good one in use.
  SSL* NewSession();

 private:
  struct Pem {
    std::string origin;  // The flag and the file, as an error starts.
    std::string text;
  };
  struct Identity {
    Pem certificate;
    Pem key;
  };
  using Source = std::function<absl::StatusOr<Identity>()>;
  using Context = rpc::Owned<SSL_CTX, SSL_CTX_free>;

  PageTls(Source source, Logger log) : source_(std::move(source)), log_(std::move(log)) {}

  static absl::StatusOr<std::unique_ptr<PageTls>> Load(Source source, Logger log);
  static absl::StatusOr<Context> MakeContext(const Identity& identity);
  absl::Status Refresh();

  Source source_;
  const Logger log_;
  Identity identity_;  // That of `context_`.
  Context context_;
  std::string fault_;  // As last logged.
};

}  // namespace walkman::coordinator
