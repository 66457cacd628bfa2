#include "coordinator/http/http_server.h"

#include <event2/buffer.h>
#include <event2/bufferevent.h>
#include <event2/bufferevent_ssl.h>
#include <event2/event.h>
#include <event2/http.h>
#include <event2/listener.h>
#include <netdb.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include <csignal>
#include <thread>

#include "absl/strings/ascii.h"
#include "coordinator/http/connections.h"
#include "coordinator/http/routes.h"

namespace walkman::coordinator {
namespace {

constexpr int kMaxRequestBytes = 32 << 10;  // Of its headers, and again of its body.
constexpr int kUnauthorized = 401;
constexpr timeval kSweepGap = {1, 0};

constexpr std::pair<const char*, const char*> kCommonHeaders[] = {
    {"Allow", "GET, HEAD"},
    {"Cache-Control", "no-store"},
    {"Connection", "close"},
    {"Content-Security-Policy", "default-src 'self'; frame-ancestors 'none'"},
    {"X-Content-Type-Options", "nosniff"}};

// A web site can point its own name at loopback, and so read through the operator's browser.
bool NamesLoopback(const char* header) {
  if (header == nullptr) return true;
  std::string host = absl::AsciiStrToLower(header);
  if (host.ends_with(']') || host.find(':') == std::string::npos) host += ":80";
  const absl::StatusOr<rpc::Address> address = rpc::Address::Parse(host, "");
  return address.ok() && address->IsLocal();
}

void SendReply(evhttp_request* request, const HttpReply& reply) {
  evkeyvalq* headers = evhttp_request_get_output_headers(request);
  for (const auto& [name, value] : kCommonHeaders) evhttp_add_header(headers, name, value);
  evhttp_add_header(headers, "Content-Type", reply.type);
  evhttp_add_header(headers, "Content-Length", std::to_string(reply.body.size()).c_str());
  if (reply.code == kUnauthorized)
    evhttp_add_header(headers, "WWW-Authenticate", R"(Basic realm="Walkman", charset="UTF-8")");
  if (evhttp_request_get_command(request) != EVHTTP_REQ_HEAD)
    evbuffer_add(evhttp_request_get_output_buffer(request), reply.body.data(), reply.body.size());
  evhttp_send_reply(request, reply.code, nullptr, nullptr);
}

// Once it has started, only its own thread touches libevent and the options.
class EventServer final : public HttpServer {
 public:
  EventServer(Options options, CoordinatorServer& coordinator)
      : options_(std::move(options)), coordinator_(coordinator) {}

  ~EventServer() override {
    if (thread_.joinable()) {
      eventfd_write(stop_signal_, 1);
      thread_.join();
    }
    stop_.reset();
    if (stop_signal_ >= 0) close(stop_signal_);
  }

  absl::Status Serve() {
    if (!base_ || !http_ || stop_signal_ < 0 || !Listen())
      return BadInput("--http ", options_.address.Text(), ": cannot listen there");
    evhttp_set_max_headers_size(http_.get(), kMaxRequestBytes);
    evhttp_set_max_body_size(http_.get(), kMaxRequestBytes);
    evhttp_set_allowed_methods(http_.get(), UINT16_MAX);  // Answer refuses them, after the login.
    evhttp_set_bevcb(
        http_.get(), [](event_base*, void* self) { return Of(self).Accept(); }, this);
    evhttp_set_gencb(
        http_.get(),
        [](evhttp_request* request, void* self) { SendReply(request, Of(self).Answer(request)); },
        this);
    sweep_.reset(event_new(
        base_.get(), -1, EV_PERSIST, [](int, int16_t, void* self) { Of(self).Sweep(); }, this));
    stop_.reset(event_new(
        base_.get(), stop_signal_, EV_READ,
        [](int, int16_t, void* self) { event_base_loopbreak(Of(self).base_.get()); }, this));
    if (!sweep_ || !stop_ || event_add(sweep_.get(), &kSweepGap) != 0 ||
        event_add(stop_.get(), nullptr) != 0) {
      return absl::InternalError("--http: cannot start the page's event loop");
    }
    thread_ = std::thread([this] {
      // Writing to a client that has gone must not end the process.
      sigset_t signals;
      sigemptyset(&signals);
      sigaddset(&signals, SIGPIPE);
      pthread_sigmask(SIG_BLOCK, &signals, nullptr);
      event_base_dispatch(base_.get());
    });
    return absl::OkStatus();
  }

  std::string Url() const override {
    return absl::StrCat(options_.tls ? "https://" : "http://", options_.address.Text(), "/");
  }

 private:
  static EventServer& Of(void* self) { return *static_cast<EventServer*>(self); }

  bool Listen() {
    rpc::Address& address = options_.address;
    addrinfo hints{};
    hints.ai_family = AF_INET;
    hints.ai_socktype = SOCK_STREAM;
    addrinfo* found = nullptr;
    if (getaddrinfo(address.host.c_str(), std::to_string(address.port).c_str(), &hints, &found))
      return false;
    listener_ =
        evconnlistener_new_bind(base_.get(), nullptr, nullptr,
                                LEV_OPT_CLOSE_ON_FREE | LEV_OPT_CLOSE_ON_EXEC | LEV_OPT_REUSEABLE,
                                -1, found->ai_addr, static_cast<int>(found->ai_addrlen));
    freeaddrinfo(found);
    if (listener_ == nullptr || evhttp_bind_listener(http_.get(), listener_) == nullptr)
      return false;
    // Out of file descriptors, it would try again without a pause. It rests until the next sweep.
    evconnlistener_set_error_cb(
        listener_, [](evconnlistener* listener, void*) { evconnlistener_disable(listener); });
    sockaddr_in bound{};
    socklen_t size = sizeof(bound);
    if (getsockname(evconnlistener_get_fd(listener_), reinterpret_cast<sockaddr*>(&bound), &size))
      return false;
    address.port = ntohs(bound.sin_port);
    return true;
  }

  // The buffers of a new connection, which libevent then gives its socket.
  bufferevent* Accept() {
    bufferevent* connection = nullptr;
    if (!options_.tls) {
      connection = bufferevent_socket_new(base_.get(), -1, BEV_OPT_CLOSE_ON_FREE);
    } else if (SSL* session = options_.tls->NewSession()) {
      connection = bufferevent_openssl_socket_new(base_.get(), -1, session,
                                                  BUFFEREVENT_SSL_ACCEPTING, BEV_OPT_CLOSE_ON_FREE);
    }
    if (connection != nullptr) connections_.Add(connection);
    return connection;
  }

  void Sweep() {
    connections_.Sweep();
    evconnlistener_enable(listener_);
  }

  HttpReply Answer(evhttp_request* request) {
    const auto header = [&](const char* name) {
      return evhttp_find_header(evhttp_request_get_input_headers(request), name);
    };
    // If Accept runs out of memory, libevent falls back on plaintext.
    bufferevent* link = evhttp_connection_get_bufferevent(evhttp_request_get_connection(request));
    if (options_.tls && bufferevent_openssl_get_ssl(link) == nullptr)
      return {503, "this page needs TLS\n"};
    if (options_.logins &&
        !options_.logins->Admits(absl::NullSafeStringView(header("Authorization"))))
      return {kUnauthorized, "this page needs a user name and password\n"};
    const evhttp_cmd_type method = evhttp_request_get_command(request);
    if (method != EVHTTP_REQ_GET && method != EVHTTP_REQ_HEAD)
      return {405, "this page is read-only\n"};
    // Another site has neither the certificate nor the login, so with one any name will do.
    if (!options_.tls && !options_.logins && options_.address.IsLocal() &&
        !NamesLoopback(header("Host"))) {
      return {403, "this page is on loopback; ask for it as localhost or 127.0.0.1\n"};
    }
    const char* path = evhttp_uri_get_path(evhttp_request_get_evhttp_uri(request));
    return AnswerGet(path != nullptr ? path : "", coordinator_);
  }

  Options options_;
  CoordinatorServer& coordinator_;
  const rpc::Owned<event_base, event_base_free> base_{event_base_new()};
  const rpc::Owned<evhttp, evhttp_free> http_{base_ ? evhttp_new(base_.get()) : nullptr};
  evconnlistener* listener_ = nullptr;  // Owned by `http_`.
  PageConnections connections_;
  rpc::Owned<event, event_free> sweep_;
  const int stop_signal_ = eventfd(0, EFD_CLOEXEC);
  rpc::Owned<event, event_free> stop_;
  std::thread thread_;
};

}  // namespace

absl::StatusOr<rpc::Address> HttpServer::ParseAddress(const std::string& text) {
  const std::string whole = text.find(':') == std::string::npos ? "127.0.0.1:" + text
                            : text.starts_with(':')             ? "127.0.0.1" + text
                                                                : text;
  absl::StatusOr<rpc::Address> address = rpc::Address::Parse(whole, "");
  if (!address.ok() || !address->path.empty() || address->host.find(':') != std::string::npos) {
    return BadInput("expected PORT or HOST:PORT, with an IPv4 host and a port up to 65535");
  }
  if (address->host == "localhost") address->host = "127.0.0.1";
  return address;
}

absl::StatusOr<std::unique_ptr<HttpServer>> HttpServer::Start(Options options,
                                                              CoordinatorServer& coordinator) {
  WALKMAN_RETURN_IF_ERROR(options.address.CheckFree("--http"));
  auto server = std::make_unique<EventServer>(std::move(options), coordinator);
  WALKMAN_RETURN_IF_ERROR(server->Serve());
  return server;
}

}  // namespace walkman::coordinator
