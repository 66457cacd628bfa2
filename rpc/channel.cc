#include "rpc/channel.h"

#include <cstring>

#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "base/text.h"
#include "rpc/revocations.h"
#include "rpc/runtime.h"

namespace walkman::rpc {
namespace {

namespace tls = grpc::experimental;

constexpr char kWrongParty[] = "it holds another party's certificate";
constexpr char kRevokedParty[] = "its certificate is revoked";
constexpr char kProxyAnswered[] = "HTTP proxy returned response code ";  // gRPC's words.
constexpr char kNoHttp2[] = "missing selected ALPN";                     // Likewise.

// Runs once the chain has been verified. A party is known by its name, wherever it runs, so this
// takes the place of checking the host name.
class NameVerifier final : public tls::ExternalCertificateVerifier {
 public:
  NameVerifier(std::string name, std::shared_ptr<Revocations> revocations)
      : name_(std::move(name)), revocations_(std::move(revocations)) {}

  bool Verify(tls::TlsCustomVerificationCheckRequest* request,
              std::function<void(grpc::Status)> /*callback*/, grpc::Status* verdict) override {
    const std::vector<grpc::string_ref> hosts = request->dns_names();
    const grpc::string_ref common = request->common_name();
    const grpc::string_ref name = common.empty() && !hosts.empty() ? hosts.front() : common;
    if (!name_.empty() && name != name_)
      *verdict = {grpc::StatusCode::UNAUTHENTICATED, kWrongParty};
    // On the calling side, the chain begins with the peer's own certificate.
    const grpc::string_ref pem = request->peer_cert_full_chain();
    if (revocations_ && !revocations_->Admits(std::string(pem.data(), pem.size())))
      *verdict = {grpc::StatusCode::UNAUTHENTICATED, kRevokedParty};
    return true;
  }

  void Cancel(tls::TlsCustomVerificationCheckRequest* /*request*/) override {}

 private:
  const std::string name_;
  const std::shared_ptr<Revocations> revocations_;
};

std::shared_ptr<grpc::ChannelCredentials> DiallingCredentials(const Security& security,
                                                              const std::string& peer) {
  const std::shared_ptr<const Credentials> own = security.Own();
  if (own == nullptr) return grpc::InsecureChannelCredentials();
  tls::TlsChannelCredentialsOptions options;
  options.set_certificate_provider(std::make_shared<tls::StaticDataCertificateProvider>(
      own->authority, std::vector<tls::IdentityKeyCertPair>{{own->key, own->certificate}}));
  options.watch_root_certs();
  options.watch_identity_key_cert_pairs();
  options.set_verify_server_certs(true);
  options.set_certificate_verifier(
      tls::ExternalCertificateVerifier::Create<NameVerifier>(peer, security.revocations));
  options.set_check_call_host(false);
  return tls::TlsCredentials(options);
}

// The HTTP status with which a proxy refused to connect, or 0.
int ProxyStatusIn(const absl::Status& status) {
  const size_t start = status.message().find(kProxyAnswered);
  int code = 0;
  return start != std::string::npos &&
                 absl::SimpleAtoi(status.message().substr(start + std::strlen(kProxyAnswered), 3),
                                  &code)
             ? code
             : 0;
}

}  // namespace

std::shared_ptr<grpc::Channel> Dial(const Address& address, const std::string& peer,
                                    const Security& security, const DialOptions& options) {
  PrepareRuntime();
  grpc::ChannelArguments arguments;
  for (const auto& [name, value] : kLinkSettings) arguments.SetInt(name, value);
  arguments.SetInt(GRPC_ARG_HTTP2_BDP_PROBE, options.receives_tokens ? 1 : 0);
  arguments.SetInt(GRPC_ARG_ENABLE_HTTP_PROXY, 0);
  arguments.SetInt(GRPC_ARG_ENABLE_RETRIES, 0);
  arguments.SetInt(GRPC_ARG_USE_LOCAL_SUBCHANNEL_POOL, 1);
  arguments.SetInt(GRPC_ARG_SERVICE_CONFIG_DISABLE_RESOLUTION, 1);
  arguments.SetMaxReceiveMessageSize(kMaxMessageBytes);
  arguments.SetString(GRPC_ARG_DEFAULT_AUTHORITY, "walkman");
  // A firewall may let TLS through only if it names the host.
  if (security.certified() && address.DialTarget().starts_with("dns:"))
    arguments.SetSslTargetNameOverride(address.host);
  // GRPC_ARG_HTTP_PROXY sets these two, but obeys no_proxy and cannot take every password.
  if (options.proxy) {
    arguments.SetString("grpc.http_connect_server", address.Text());
    if (const std::string& login = options.proxy->authorization; !login.empty())
      arguments.SetString("grpc.http_connect_headers", "Proxy-Authorization:" + login);
  }
  const Address& first = options.proxy ? options.proxy->address : address;
  return grpc::CreateCustomChannel(first.DialTarget(), DiallingCredentials(security, peer),
                                   arguments);
}

void SetDeadline(grpc::ClientContext& context, double seconds) {
  context.set_deadline(DeadlineIn(seconds));
}

absl::Status FromGrpc(const grpc::Status& status) {
  return {static_cast<absl::StatusCode>(status.error_code()), ValidUtf8(status.error_message())};
}

absl::Status FromAsync(const grpc::Status& status, bool ok) {
  return ok || !status.ok() ? FromGrpc(status) : absl::InternalError("its answer cannot be read");
}

bool Connects(grpc::Channel& channel, double seconds) {
  const gpr_timespec deadline = DeadlineIn(seconds);
  grpc_connectivity_state state = channel.GetState(true);
  while ((state == GRPC_CHANNEL_IDLE || state == GRPC_CHANNEL_CONNECTING) &&
         channel.WaitForStateChange(state, deadline)) {
    state = channel.GetState(false);
  }
  return state == GRPC_CHANNEL_READY;
}

bool IsConnecting(grpc::Channel& channel) {
  return channel.GetState(false) == GRPC_CHANNEL_CONNECTING;
}

bool IsTlsRefusal(const absl::Status& status) {
  return absl::IsUnavailable(status) && (absl::StrContains(status.message(), "handshake failed") ||
                                         absl::StrContains(status.message(), kWrongParty) ||
                                         absl::StrContains(status.message(), kNoHttp2) ||
                                         absl::StrContains(status.message(), kRevokedParty));
}

bool IsProxyRefusal(const absl::Status& status) {
  const int code = ProxyStatusIn(status);
  return code == 401 || code == 403 || code == 407;
}

absl::Status CheckProxy(const std::optional<Proxy>& proxy, const Address& address,
                        const Security& security) {
  if (!proxy) return absl::OkStatus();
  if (!address.path.empty()) return BadInput("--proxy cannot lead to ", Printable(address.Text()));
  return security.Allow(proxy->address, "--proxy");
}

std::string ExplainFailure(const absl::Status& status, const Security& security,
                           const std::optional<Proxy>& proxy) {
  const auto says = [&](const char* text) { return absl::StrContains(status.message(), text); };
  if (absl::IsDeadlineExceeded(status)) return "no answer in time";
  if (absl::IsUnimplemented(status)) return "another kind of server is listening there";
  if (status.message().empty()) return absl::StatusCodeToString(status.code());
  if (!absl::IsUnavailable(status)) return MessageOf(status);
  if (says(kWrongParty)) return kWrongParty;
  if (says(kRevokedParty)) return kRevokedParty;
  if (says(kNoHttp2)) return "it speaks TLS but not gRPC, as the live page's port does";
  if (IsTlsRefusal(status)) {
    return "the TLS handshake failed: its certificate has expired or is from another CA, or it "
           "runs without --certs";
  }
  if (const int code = ProxyStatusIn(status); code != 0) return Proxy::ExplainRefusal(code);
  if (proxy && (says("Connection refused") || says("DNS resolution failed") ||
                says("No route to host") || says("Network is unreachable")))
    return absl::StrCat("the proxy at ", proxy->address.Text(), ": ",
                        ExplainFailure(status, security));
  if (says("Connection refused") || says("No such file")) return "nothing is listening there";
  if (says("DNS resolution failed")) return "that host name is not known";
  if (says("failed to connect") &&
      (says("Socket closed") || says("reset by peer") || says("Broken pipe"))) {
    return security.certified()
               ? "it closed the connection; it may not accept this certificate"
               : "it closed the connection; it may need a certificate, given by --certs";
  }
  if (says("Socket closed") || says("reset by peer") || says("Broken pipe") || says("GOAWAY")) {
    return "the connection was lost";
  }
  if (says("No route to host") || says("Network is unreachable")) return "no route leads there";
  return MessageOf(status);
}

}  // namespace walkman::rpc
