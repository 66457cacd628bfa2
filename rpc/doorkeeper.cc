#include "rpc/doorkeeper.h"

#include <fcntl.h>
#include <netdb.h>
#include <sys/socket.h>
#include <unistd.h>

#include <filesystem>

#include "absl/strings/numbers.h"
#include "absl/strings/strip.h"
#include "rpc/revocations.h"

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

Doorkeeper::Doorkeeper(std::shared_ptr<Revocations> revocations, int port)
    : thread_([this, revocations = std::move(revocations), port] {
        std::unique_lock lock(mutex_);
        while (!stopped_.wait_for(lock, kLookGap, [&] { return stopping_; })) {
          revocations->Refresh().IgnoreError();  // Status shows the fault.
          CloseConnections(revocations->TakeRevokedCallers(), port);
        }
      }) {}

Doorkeeper::~Doorkeeper() {
  {
    const std::lock_guard lock(mutex_);
    stopping_ = true;
  }
  stopped_.notify_all();
  thread_.join();
}

}  // namespace walkman::rpc
