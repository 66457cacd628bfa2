#include "rpc/server_tls.h"

#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

#include "rpc/caller_check.h"

namespace walkman::rpc {
namespace {

constexpr unsigned kWatchSeconds = 1;  // The least that gRPC allows.

// gRPC follows only files. One that is in memory keeps the key off the disk, and keeps gRPC from
// the party's folder, which may be half renewed.
class MemoryFile {
 public:
  MemoryFile() = default;
  MemoryFile(const MemoryFile&) = delete;
  ~MemoryFile() {
    if (number_ >= 0) close(number_);
  }

  // A reader gets the old text or the new, never a mix.
  bool Replace(const std::string& text) {
    const int next = memfd_create("walkman", MFD_CLOEXEC);
    if (next < 0) return false;
    bool ok = write(next, text.data(), text.size()) == std::ssize(text);
    if (number_ < 0) {
      number_ = next;
    } else {
      ok = ok && dup3(next, number_, O_CLOEXEC) >= 0;
      close(next);
    }
    return ok && access(path().c_str(), R_OK) == 0;
  }

  std::string path() const { return absl::StrCat("/proc/self/fd/", number_); }

 private:
  int number_ = -1;
};

// The key and the chain share a file, so that they change together. They are written anew, since
// key.pem may also hold certificates, and cert.pem a key.
std::string KeyAndChain(const Credentials& own) {
  std::string pem = PemOf(ParseKey(own.key));
  for (const Certificate& link : ParseCertificates(own.certificate)) pem += PemOf(link);
  return pem;
}

}  // namespace

// gRPC may hold its credentials, and so go on reading the files, after the server has gone.
struct ServerTls::Shared {
  MemoryFile key_and_chain;
  MemoryFile roots;
  CallerCheck check;
};

class ServerTls::Verifier final : public grpc::experimental::ExternalCertificateVerifier {
  using Request = grpc::experimental::TlsCustomVerificationCheckRequest;

 public:
  Verifier(std::shared_ptr<Shared> shared, RefusalHandler on_refusal)
      : shared_(std::move(shared)), on_refusal_(std::move(on_refusal)) {}

  bool Verify(Request* request, std::function<void(grpc::Status)> /*callback*/,
              grpc::Status* verdict) override {
    // On the answering side, the "full chain" lacks the caller's own certificate.
    const grpc::string_ref own = request->peer_cert();
    const grpc::string_ref rest = request->peer_cert_full_chain();
    const std::optional<CallerCheck::Refusal> refusal =
        shared_->check.Check({{own.data(), own.size()}, {rest.data(), rest.size()}});
    *verdict = refusal ? grpc::Status(grpc::StatusCode::UNAUTHENTICATED, refusal->cause)
                       : grpc::Status::OK;
    if (refusal && on_refusal_) on_refusal_(*refusal);
    return true;  // The verdict is ready.
  }

  void Cancel(Request* /*request*/) override {}

 private:
  const std::shared_ptr<Shared> shared_;
  const RefusalHandler on_refusal_;
};

ServerTls::ServerTls(const Credentials& own, RefusalHandler on_refusal)
    : shared_(std::make_shared<Shared>()) {
  namespace tls = grpc::experimental;
  watched_ = Present(own).ok();
  std::shared_ptr<tls::CertificateProviderInterface> provider;
  if (watched_) {
    const std::string path = shared_->key_and_chain.path();
    provider = std::make_shared<tls::FileWatcherCertificateProvider>(
        path, path, shared_->roots.path(), kWatchSeconds);
  } else {
    provider = std::make_shared<tls::StaticDataCertificateProvider>(
        own.authority, std::vector<tls::IdentityKeyCertPair>{{own.key, own.certificate}});
  }
  tls::TlsServerCredentialsOptions options(provider);
  options.watch_identity_key_cert_pairs();
  options.watch_root_certs();  // OpenSSL completes the server's own chain from them.
  // TLS still makes the caller prove that it has the certificate's key. Whether that certificate is
  // trusted is for the Verifier alone, which runs before gRPC reads any call.
  options.set_cert_request_type(GRPC_SSL_REQUEST_AND_REQUIRE_CLIENT_CERTIFICATE_BUT_DONT_VERIFY);
  options.set_certificate_verifier(
      tls::ExternalCertificateVerifier::Create<Verifier>(shared_, std::move(on_refusal)));
  credentials_ = tls::TlsServerCredentials(options);
}

absl::Status ServerTls::Present(const Credentials& own) {
  shared_->check.Trust(own.authority);
  if (watched_ && shared_->roots.Replace(own.authority) &&
      shared_->key_and_chain.Replace(KeyAndChain(own))) {
    return absl::OkStatus();
  }
  return absl::InternalError(
      "callers are shown the old certificate until a restart: no file can be made in memory and "
      "read through /proc");
}

}  // namespace walkman::rpc
