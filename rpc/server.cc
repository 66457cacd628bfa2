#include "rpc/server.h"

#include <grpc/grpc_security_constants.h>
#include <grpcpp/ext/proto_server_reflection_plugin.h>

#include <algorithm>
#include <chrono>
#include <condition_variable>
#include <mutex>

#include "absl/strings/str_replace.h"
#include "base/text.h"
#include "grpc/health/v1/health.grpc.pb.h"
#include "rpc/revocations.h"
#include "rpc/runtime.h"
#include "rpc/server_tls.h"
#include "rpc/x509.h"

namespace walkman::rpc {
namespace {

using grpc::health::v1::HealthCheckRequest;
using grpc::health::v1::HealthCheckResponse;

constexpr double kShutdownGrace = 0.2;
constexpr int kKeepaliveMillis = 120'000;  // Frees connections whose other end has vanished.
constexpr size_t kMaxErrorBytes = 2000;    // Escaped, it must fit in gRPC's 8 KiB of metadata.

// The views last as long as `peer`.
ShownChain ChainShownBy(const grpc::AuthContext& peer) {
  const auto pem = [&](const char* property) {
    const std::vector<grpc::string_ref> values = peer.FindPropertyValues(property);
    return values.empty() ? std::string_view()
                          : std::string_view(values[0].data(), values[0].size());
  };
  return {pem(GRPC_X509_PEM_CERT_PROPERTY_NAME), pem(GRPC_X509_PEM_CERT_CHAIN_PROPERTY_NAME)};
}

Caller ReadCaller(const ShownChain& shown) {
  const std::vector<Certificate> chain = ParseCertificates(shown.Joined());
  if (shown.certificate.empty() || chain.empty()) return {};
  return {CertifiedName(chain[0].get()).value_or(""), RoleOf(chain[0].get()),
          ExpiryOf(*std::ranges::min_element(chain, {}, ExpiryOf))};
}

// Empty on a Unix socket.
Address PeerAddress(const grpc::ServerContext& context) {
  const std::string peer = absl::StrReplaceAll(context.peer(), {{"%5B", "["}, {"%5D", "]"}});
  if (!peer.starts_with("ipv")) return {};
  return Address::Parse(peer.substr(peer.find(':') + 1), "").value_or(Address());
}

}  // namespace

// gRPC's own health service starts threads that compete to poll, which slows every hop.
class Server::Health final : public grpc::health::v1::Health::Service {
 public:
  Health(std::string service, Security security)
      : service_(std::move(service)), security_(std::move(security)) {}

  grpc::Status Check(grpc::ServerContext* context, const HealthCheckRequest* request,
                     HealthCheckResponse* response) override {
    if (grpc::Status denied = Admit(*context, security_); !denied.ok()) return denied;
    const std::lock_guard lock(mutex_);
    *response = StatusOf(*request);
    if (response->status() != HealthCheckResponse::SERVICE_UNKNOWN) return grpc::Status::OK;
    return {grpc::StatusCode::NOT_FOUND, "no such service"};
  }

  grpc::Status Watch(grpc::ServerContext* context, const HealthCheckRequest* request,
                     grpc::ServerWriter<HealthCheckResponse>* writer) override {
    if (grpc::Status denied = Admit(*context, security_); !denied.ok()) return denied;
    std::unique_lock lock(mutex_);
    const HealthCheckResponse first = StatusOf(*request);
    lock.unlock();
    writer->Write(first);
    lock.lock();
    while (serving_ && !context->IsCancelled()) stopped_.wait_for(lock, std::chrono::seconds(1));
    const HealthCheckResponse last = StatusOf(*request);
    lock.unlock();
    if (last.status() != first.status()) writer->Write(last);
    return grpc::Status::OK;
  }

  void Stop() {
    const std::lock_guard lock(mutex_);
    serving_ = false;
    stopped_.notify_all();
  }

 private:
  HealthCheckResponse StatusOf(const HealthCheckRequest& request) const {
    HealthCheckResponse response;
    const bool known = request.service().empty() || request.service() == service_;
    response.set_status(!known     ? HealthCheckResponse::SERVICE_UNKNOWN
                        : serving_ ? HealthCheckResponse::SERVING
                                   : HealthCheckResponse::NOT_SERVING);
    return response;
  }

  const std::string service_;
  const Security security_;
  std::mutex mutex_;
  std::condition_variable stopped_;
  bool serving_ = true;
};

absl::StatusOr<std::unique_ptr<Server>> Server::Start(const Options& options) {
  const Security& security = options.security;
  const Address address = options.listen.value_or(Address());
  if (options.listen) {
    WALKMAN_RETURN_IF_ERROR(security.Allow(address, "--listen"));
    WALKMAN_RETURN_IF_ERROR(address.CheckFree("--listen"));
  }
  PrepareRuntime();
  grpc::reflection::InitProtoReflectionServerBuilderPlugin();
  std::unique_ptr<Server> self(new Server);
  self->address_ = address;
  self->health_ = std::make_unique<Health>(options.name, security);

  grpc::ServerBuilder builder;
  for (const auto& [name, value] : kLinkSettings) builder.AddChannelArgument(name, value);
  builder.AddChannelArgument(GRPC_ARG_HTTP2_BDP_PROBE, options.queue != nullptr ? 1 : 0);
  builder.AddChannelArgument(GRPC_ARG_ALLOW_REUSEPORT, 0);
  builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_TIME_MS, kKeepaliveMillis);
  builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_PERMIT_WITHOUT_CALLS, 1);
  builder.SetMaxReceiveMessageSize(kMaxMessageBytes);
  if (security.certified())
    self->tls_ = std::make_unique<ServerTls>(*security.Own(), options.on_refusal);
  const std::shared_ptr<grpc::ServerCredentials> credentials =
      self->tls_ ? self->tls_->credentials() : grpc::InsecureServerCredentials();
  if (options.listen) {
    // gRPC reads a socket's path as a URI when it listens, too.
    builder.AddListeningPort(address.path.empty() ? address.Text() : address.DialTarget(),
                             credentials, &self->address_.port);
  }
  if (options.inner) builder.AddListeningPort(options.inner->DialTarget(), credentials);
  for (grpc::Service* service : options.services) builder.RegisterService(service);
  builder.RegisterService(self->health_.get());
  if (options.queue != nullptr) *options.queue = builder.AddCompletionQueue();
  self->server_ = builder.BuildAndStart();
  if (self->server_ == nullptr)
    return BadInput("--listen ", address.Text(), ": cannot listen there");
  if (self->tls_)
    self->doorkeeper_.emplace(security, *self->tls_, self->address_.port, options.log);
  return self;
}

Server::Server() = default;

Server::~Server() { Shutdown(); }

void Server::Shutdown() {
  health_->Stop();
  if (server_ != nullptr) server_->Shutdown(DeadlineIn(kShutdownGrace));
}

grpc::Status Admit(const grpc::ServerContext& context, const Security& security) {
  if (!security.revocations) return grpc::Status::OK;
  const std::shared_ptr<const grpc::AuthContext> peer = context.auth_context();
  const Address from = PeerAddress(context);
  const Revocations::Standing standing = security.revocations->StandingOfCaller(
      from.host.empty() ? "" : absl::StrCat(from.host, " ", from.port), ChainShownBy(*peer));
  if (standing == Revocations::Standing::kGood) return grpc::Status::OK;
  if (standing == Revocations::Standing::kRevoked)
    return {grpc::StatusCode::PERMISSION_DENIED, "the caller's certificate is revoked"};
  if (standing == Revocations::Standing::kDisowned)  // As its next handshake will be refused.
    return {grpc::StatusCode::UNAVAILABLE, "the caller's CA is no longer in ca.pem"};
  return {grpc::StatusCode::UNAUTHENTICATED,
          "the caller's intermediates cannot be checked for revocation; connect without resuming "
          "a TLS session"};
}

std::optional<Caller> CallerOf(const grpc::ServerContext& context, const Security& security) {
  if (!security.certified()) return std::nullopt;
  const std::shared_ptr<const grpc::AuthContext> peer = context.auth_context();
  const ShownChain shown = ChainShownBy(*peer);
  static std::mutex mutex;
  static auto* const callers =
      new ChainMap<Caller>;  // Never freed: gRPC's threads may outlive main.
  const std::lock_guard lock(mutex);
  const Caller* known = callers->Find(shown);
  return known != nullptr ? *known : callers->Add(shown, ReadCaller(shown));
}

std::string PeerHost(const grpc::ServerContext& context) { return PeerAddress(context).host; }

grpc::Status ToGrpc(const absl::Status& status) {
  return {static_cast<grpc::StatusCode>(status.code()),
          Shortened(MessageOf(status), kMaxErrorBytes)};
}

}  // namespace walkman::rpc
