#include "rpc/knock.h"

#include <openssl/err.h>
#include <openssl/ssl.h>

#include <algorithm>

#include "rpc/x509.h"

namespace walkman::rpc {
namespace {

std::string IssuerNameOf(const X509* certificate) {
  const X509_NAME* issuer = X509_get_issuer_name(certificate);
  if (std::string common = CommonNameOf(issuer); !common.empty()) return common;
  char whole[256] = "";
  X509_NAME_oneline(issuer, whole, sizeof(whole));
  return whole;
}

// OpenSSL works on memory, so that the server's first bytes can be seen even if they are not TLS.
class KnockingClient {
 public:
  KnockingClient(PlainSocket& socket, const Address& server, const Credentials& own)
      : socket_(socket) {
    SSL* const tls = tls_.get();
    BIO_up_ref(input_.get());
    BIO_up_ref(output_.get());
    SSL_set_bio(tls, input_.get(), output_.get());
    SSL_set_connect_state(tls);
    SSL_set_verify(tls, SSL_VERIFY_NONE, nullptr);  // The caller judges the chain.
    constexpr unsigned char kProtocols[] = {2, 'h', '2'};
    SSL_set_alpn_protos(tls, kProtocols, sizeof(kProtocols));
    // The name that Dial sends, since a firewall may go by it.
    std::string name = server.DialTarget().starts_with("dns:") ? server.host : "walkman";
    SSL_ctrl(tls, SSL_CTRL_SET_TLSEXT_HOSTNAME, TLSEXT_NAMETYPE_host_name, name.data());

    const std::vector<Certificate> chain = ParseCertificates(own.certificate);
    const Key key = ParseKey(own.key);
    if (chain.empty() || !key) return;
    SSL_use_certificate(tls, chain[0].get());
    SSL_use_PrivateKey(tls, key.get());
    for (size_t k = 1; k < chain.size(); ++k) SSL_ctrl(tls, SSL_CTRL_CHAIN_CERT, 1, chain[k].get());
  }

  Knock Run() {
    Knock knock;
    const absl::Status status = AwaitGreeting();
    if (absl::IsAborted(status)) knock.error = MessageOf(status);
    const STACK_OF(X509)* shown = SSL_get_peer_cert_chain(tls_.get());
    for (int k = 0; k < sk_X509_num(shown); ++k) {
      X509_up_ref(sk_X509_value(shown, k));
      knock.chain.emplace_back(sk_X509_value(shown, k));
    }
    knock.answer = knock.chain.empty()                ? AnswerWithoutChain(status)
                   : status.ok()                      ? Knock::Answer::kAccepted
                   : absl::IsDeadlineExceeded(status) ? Knock::Answer::kUndecided
                                                      : Knock::Answer::kRefused;
    ERR_clear_error();
    return knock;
  }

 private:
  // In TLS 1.3 a client has finished before the server looks at its certificate. Only the first
  // data, which a gRPC server sends unasked, show that it was accepted. Aborted if TLS fails.
  absl::Status AwaitGreeting() {
    while (true) {
      ERR_clear_error();
      char byte = 0;
      const int size = SSL_read(tls_.get(), &byte, 1);
      if (size > 0) return absl::OkStatus();
      if (SSL_get_error(tls_.get(), size) != SSL_ERROR_WANT_READ) {
        const char* reason = ERR_reason_error_string(ERR_peek_error());
        return absl::AbortedError(reason != nullptr ? reason : "");
      }
      // If the server has closed, what it said first can still be read.
      socket_.Send(Drain(output_)).IgnoreError();
      BIO_ctrl(output_.get(), BIO_CTRL_RESET, 0, nullptr);
      WALKMAN_ASSIGN_OR_RETURN(const std::string bytes, socket_.Receive(1 << 14));
      if (first_.size() < kTellingBytes) first_ += bytes;
      BIO_write(input_.get(), bytes.data(), static_cast<int>(bytes.size()));
    }
  }

  Knock::Answer AnswerWithoutChain(const absl::Status& status) const {
    constexpr char kSettingsFrame = 4;  // The fourth byte that an HTTP/2 server sends.
    if (first_.size() >= kTellingBytes && first_[0] == 0 && first_[3] == kSettingsFrame)
      return Knock::Answer::kPlainGrpc;
    if (first_.starts_with("HTTP/")) return Knock::Answer::kHttp;
    if (!first_.empty() && first_[0] != SSL3_RT_HANDSHAKE && first_[0] != SSL3_RT_ALERT)
      return Knock::Answer::kNotTls;
    if (absl::IsDeadlineExceeded(status)) return Knock::Answer::kSilence;
    return absl::IsUnavailable(status) ? Knock::Answer::kClosed : Knock::Answer::kBroken;
  }

  static constexpr size_t kTellingBytes = 5;

  PlainSocket& socket_;
  const Owned<SSL_CTX, SSL_CTX_free> context_{SSL_CTX_new(TLS_client_method())};
  const Owned<SSL, SSL_free> tls_{SSL_new(context_.get())};
  const Bio input_{BIO_new(BIO_s_mem())};
  const Bio output_{BIO_new(BIO_s_mem())};
  std::string first_;
};

}  // namespace

ChainFacts ChainFacts::Of(const std::vector<Certificate>& chain, const std::string& authority) {
  ChainFacts facts;
  if (chain.empty()) return facts;
  X509* const own = chain[0].get();
  facts.name = CertifiedName(own).value_or("");
  facts.issuer = IssuerNameOf(own);
  facts.starts = StartOf(chain[0]);
  facts.ends = ExpiryOf(chain[0]);
  std::vector<X509*> links(chain.size());
  std::ranges::transform(chain, links.begin(), &Certificate::get);
  for (const Certificate& link : PathToAuthority(own, links, ParseCertificates(authority))) {
    facts.trusted = true;
    facts.starts = std::max(facts.starts, StartOf(link));
    const double ends = ExpiryOf(link);
    if (ends < facts.ends) facts.ends_with_issuer = true;
    facts.ends = std::min(facts.ends, ends);
  }
  return facts;
}

Knock KnockOn(PlainSocket& socket, const Address& server, const Credentials& own, double seconds) {
  socket.SetTimeout(seconds);
  return KnockingClient(socket, server, own).Run();
}

}  // namespace walkman::rpc
