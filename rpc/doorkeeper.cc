#include "rpc/doorkeeper.h"

#include <fcntl.h>
#include <netdb.h>
#include <sys/socket.h>
#include <unistd.h>

#include <filesystem>

#include "absl/strings/numbers.h"
#include "absl/strings/strip.h"
#include "rpc/identity.h"
#include "rpc/revocations.h"
#include "rpc/server_tls.h"
#include "rpc/x509.h"

namespace walkman::rpc {
namespace {

constexpr std::chrono::milliseconds kLookGap(500);

// "HOST PORT" of one end of a socket; empty if it has none.
std::string EndpointOf(int socket, int (*name)(int, sockaddr*, socklen_t*)) {
  sockaddr_storage storage{};
  socklen_t size = sizeof(storage);
  auto* address = reinterpret_cast<sockaddr*>(&storage);
  char host[NI_MAXHOST];
  char port[NI_MAXSERV];
  if (name(socket, address, &size) != 0 || address->sa_family == AF_UNIX ||
      getnameinfo(address, size, host, sizeof(host), port, sizeof(port),
                  NI_NUMERICHOST | NI_NUMERICSERV) != 0) {
    return "";
  }
  return absl::StrCat(absl::StripPrefix(host, "::ffff:"), " ", port);
}

void CloseConnections(const std::set<std::string>& endpoints, int port) {
  if (endpoints.empty()) return;
  std::error_code error;
  for (const auto& entry : std::filesystem::directory_iterator("/proc/self/fd", error)) {
    int number = 0;
    if (!absl::SimpleAtoi(entry.path().filename().string(), &number)) continue;
    if (!endpoints.contains(EndpointOf(number, getpeername))) continue;
    // A copy, since the number may come to mean another socket at any time.
    const int socket = fcntl(number, F_DUPFD_CLOEXEC, 0);
    if (socket < 0) continue;
    if (endpoints.contains(EndpointOf(socket, getpeername)) &&
        EndpointOf(socket, getsockname).ends_with(absl::StrCat(" ", port))) {
      shutdown(socket, SHUT_RDWR);
    }
    close(socket);
  }
}

}  // namespace

Doorkeeper::Doorkeeper(Security security, ServerTls& tls, int port, Logger log)
    : security_(std::move(security)),
      tls_(tls),
      log_(log ? std::move(log) : SilentLogger()),
      thread_([this, port] {
        std::unique_lock lock(mutex_);
        while (!stopped_.wait_for(lock, kLookGap, [&] { return stopping_; })) {
          security_.revocations->Refresh().IgnoreError();  // Status shows the fault.
          FollowRenewal();
          CloseConnections(security_.revocations->TakeRevokedCallers(), port);
        }
      }) {}

void Doorkeeper::FollowRenewal() {
  Identity& identity = *security_.identity;
  identity.Refresh(*security_.revocations);
  const std::string fault = identity.fault();
  if (std::exchange(logged_fault_, fault) != fault && !fault.empty())
    log_(Level::kWarning, "--certs has changed, but the old certificate is kept: " + fault);
  const uint64_t version = identity.version();
  if (std::exchange(presented_, version) == version) return;
  const std::shared_ptr<const Credentials> own = identity.Own();
  const absl::Status presented = tls_.Present(*own);
  log_(Level::kInfo,
       "took up the renewed --certs; the certificate expires on " + DayOf(own->expires));
  if (!presented.ok()) log_(Level::kWarning, MessageOf(presented));
}

Doorkeeper::~Doorkeeper() {
  {
    const std::lock_guard lock(mutex_);
    stopping_ = true;
  }
  stopped_.notify_all();
  thread_.join();
}

}  // namespace walkman::rpc
