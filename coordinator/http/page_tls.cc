#include "coordinator/http/page_tls.h"

#include <openssl/err.h>

#include <algorithm>
#include <ctime>
#include <filesystem>

#include "absl/time/time.h"
#include "base/files.h"
#include "base/text.h"
#include "rpc/x509.h"

namespace walkman::coordinator {
namespace {

std::string MinuteOf(const ASN1_TIME* time) {
  std::tm parts{};
  if (ASN1_TIME_to_tm(time, &parts) != 1) return "an unreadable date";
  return absl::FormatTime("%Y-%m-%d %H:%M UTC", absl::FromTM(parts, absl::UTCTimeZone()),
                          absl::UTCTimeZone());
}

absl::Status CheckPageDates(const X509* certificate, const std::string& origin) {
  if (const ASN1_TIME* end = X509_get0_notAfter(certificate); X509_cmp_current_time(end) <= 0)
    return BadInput(origin, ": the certificate expired on ", MinuteOf(end));
  if (const ASN1_TIME* start = X509_get0_notBefore(certificate); X509_cmp_current_time(start) >= 0)
    return BadInput(origin, ": the certificate is not valid until ", MinuteOf(start));
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<std::unique_ptr<PageTls>> PageTls::FromFiles(const std::string& certificate,
                                                            const std::string& key, Logger log) {
  const auto read = [](const char* flag, const std::string& path) -> absl::StatusOr<Pem> {
    absl::StatusOr<std::string> text = ReadFile(path, rpc::kMaxPemBytes);
    if (!text.ok()) return BadInput(flag, ": ", text.status().message());
    return Pem{absl::StrCat(flag, " ", Printable(path)), *std::move(text)};
  };
  const auto source = [=]() -> absl::StatusOr<Identity> {
    Identity identity;
    WALKMAN_ASSIGN_OR_RETURN(identity.certificate, read("--http-cert", certificate));
    WALKMAN_ASSIGN_OR_RETURN(identity.key, read("--http-key", key));
    return identity;
  };
  WALKMAN_ASSIGN_OR_RETURN(std::unique_ptr<PageTls> self, Load(source, std::move(log)));
  // A pipe can be read only once.
  if (std::error_code ignored; !std::filesystem::is_regular_file(certificate, ignored) ||
                               !std::filesystem::is_regular_file(key, ignored)) {
    self->source_ = [identity = self->identity_] { return identity; };
  }
  return self;
}

absl::StatusOr<std::unique_ptr<PageTls>> PageTls::FromParty(const rpc::Security& security,
                                                            Logger log) {
  const auto source = [security] {
    const std::shared_ptr<const rpc::Credentials> own = security.Own();
    return Identity{{"--http-tls", own->certificate}, {"--http-tls", own->key}};
  };
  return Load(source, std::move(log));
}

absl::StatusOr<std::unique_ptr<PageTls>> PageTls::Load(Source source, Logger log) {
  std::unique_ptr<PageTls> self(new PageTls(std::move(source), std::move(log)));
  const absl::Status status = self->Refresh();
  ERR_clear_error();
  WALKMAN_RETURN_IF_ERROR(status);
  return self;
}

SSL* PageTls::NewSession() {
  const std::string fault = MessageOf(Refresh());
  ERR_clear_error();  // The handshake would take what parsing left there for its own errors.
  if (!fault.empty() && fault != fault_)
    log_(Level::kWarning, fault + "; the page keeps the certificate that it has");
  fault_ = fault;
  return SSL_new(context_.get());
}

absl::Status PageTls::Refresh() {
  WALKMAN_ASSIGN_OR_RETURN(Identity now, source_());
  if (context_ && now.certificate.text == identity_.certificate.text &&
      now.key.text == identity_.key.text) {
    return CheckPageDates(SSL_CTX_get0_certificate(context_.get()), now.certificate.origin);
  }
  WALKMAN_ASSIGN_OR_RETURN(Context context, MakeContext(now));
  if (context_) log_(Level::kInfo, "the page took up its new certificate");
  context_ = std::move(context);  // Open sessions hold their own reference to the old one.
  identity_ = std::move(now);
  return absl::OkStatus();
}

absl::StatusOr<PageTls::Context> PageTls::MakeContext(const Identity& identity) {
  const std::string& origin = identity.certificate.origin;
  const std::vector<rpc::Certificate> chain = rpc::ParseCertificates(identity.certificate.text);
  const rpc::Key key = rpc::ParseKey(identity.key.text);
  if (chain.empty()) return BadInput(origin, ": it holds no PEM certificate");
  if (!key) return BadInput(identity.key.origin, ": it holds no unencrypted PEM private key");
  // Some authorities hand out the chain with their own certificate first.
  const auto own = std::ranges::find_if(chain, [&](const rpc::Certificate& certificate) {
    return X509_check_private_key(certificate.get(), key.get()) == 1;
  });
  if (own == chain.end())
    return BadInput(identity.key.origin, ": it is not the key of the certificate in ", origin);
  WALKMAN_RETURN_IF_ERROR(CheckPageDates(own->get(), origin));
  if (X509_check_purpose(own->get(), X509_PURPOSE_SSL_SERVER, 0) <= 0)
    return BadInput(origin, ": the certificate does not permit serverAuth");

  ERR_clear_error();
  Context context(SSL_CTX_new(TLS_server_method()));
  // The system's own settings may ask for a later version still.
  bool ready = context &&
               (SSL_CTX_get_min_proto_version(context.get()) >= TLS1_2_VERSION ||
                SSL_CTX_set_min_proto_version(context.get(), TLS1_2_VERSION) == 1) &&
               SSL_CTX_use_certificate(context.get(), own->get()) == 1 &&
               SSL_CTX_use_PrivateKey(context.get(), key.get()) == 1;
  for (const rpc::Certificate& link : chain) {
    if (ready && link != *own) ready = SSL_CTX_add1_chain_cert(context.get(), link.get()) == 1;
  }
  if (!ready) {
    const char* reason = ERR_reason_error_string(ERR_peek_error());
    return BadInput(origin, ": OpenSSL refuses it: ", reason != nullptr ? reason : "no reason");
  }
  SSL_CTX_set_options(context.get(), SSL_OP_NO_RENEGOTIATION);
  return context;
}

}  // namespace walkman::coordinator
