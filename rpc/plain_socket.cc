#include "rpc/plain_socket.h"

#include <netdb.h>
#include <poll.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstring>
#include <future>
#include <thread>

#include "base/clock.h"

namespace walkman::rpc {
namespace {

absl::StatusOr<std::vector<Address>> AskResolver(const Address& address) {
  addrinfo hints{};
  hints.ai_socktype = SOCK_STREAM;
  addrinfo* found = nullptr;
  if (const int code = getaddrinfo(address.host.c_str(), nullptr, &hints, &found)) {
    return code == EAI_NONAME || code == EAI_NODATA ? absl::NotFoundError(gai_strerror(code))
                                                    : absl::UnavailableError(gai_strerror(code));
  }
  std::vector<Address> addresses;
  for (const addrinfo* entry = found; entry != nullptr; entry = entry->ai_next) {
    char host[NI_MAXHOST];
    if (getnameinfo(entry->ai_addr, entry->ai_addrlen, host, sizeof(host), nullptr, 0,
                    NI_NUMERICHOST) == 0 &&
        std::ranges::find(addresses, host, &Address::host) == addresses.end()) {
      addresses.emplace_back(address).host = host;
    }
  }
  freeaddrinfo(found);
  return addresses;
}

// Returns its size, or 0 if the host is not numeric.
socklen_t FillSocketAddress(const Address& address, sockaddr_storage& storage) {
  if (!address.path.empty()) {
    auto& name = reinterpret_cast<sockaddr_un&>(storage);
    name.sun_family = AF_UNIX;
    // An abstract name starts with the zero byte that ends a path.
    const size_t size =
        address.path.copy(name.sun_path + (address.abstract ? 1 : 0), sizeof(name.sun_path) - 1);
    return offsetof(sockaddr_un, sun_path) + size + 1;
  }
  addrinfo hints{};
  hints.ai_socktype = SOCK_STREAM;
  hints.ai_flags = AI_NUMERICHOST;
  addrinfo* found = nullptr;
  if (getaddrinfo(address.host.c_str(), std::to_string(address.port).c_str(), &hints, &found) != 0)
    return 0;
  const socklen_t size = found->ai_addrlen;
  std::memcpy(&storage, found->ai_addr, size);
  freeaddrinfo(found);
  return size;
}

// A name's IPv6 address often has no route, which says nothing about its IPv4 address.
int WeightOfFault(int fault) { return fault == ECONNREFUSED ? 2 : fault == ETIMEDOUT ? 1 : 0; }

bool ShouldRetry() { return errno == EAGAIN || errno == EINTR; }

}  // namespace

absl::StatusOr<std::vector<Address>> Resolve(const Address& address, double seconds) {
  if (address.host == "localhost") {  // As in Address::DialTarget.
    std::vector<Address> loopback(2, address);
    loopback[0].host = "127.0.0.1";
    loopback[1].host = "::1";
    return loopback;
  }
  if (!address.DialTarget().starts_with("dns:")) return std::vector{address};
  // getaddrinfo has no timeout, so a late one is left behind on a thread of its own.
  std::packaged_task<absl::StatusOr<std::vector<Address>>(const Address&)> task(AskResolver);
  auto answer = task.get_future();
  std::thread(std::move(task), address).detach();
  if (answer.wait_for(std::chrono::duration<double>(seconds)) != std::future_status::ready)
    return absl::DeadlineExceededError("no answer in time");
  return answer.get();
}

int PlainSocket::Connect(const std::vector<Address>& addresses, double seconds) {
  const double end = Clock().Steady() + seconds;
  int telling = EDESTADDRREQ;
  for (size_t k = 0; k < addresses.size(); ++k) {
    SetTimeout((end - Clock().Steady()) / static_cast<double>(addresses.size() - k));
    const int fault = ConnectTo(addresses[k]);
    if (fault == 0) {
      peer_ = addresses[k];
      return 0;
    }
    if (k == 0 || WeightOfFault(fault) > WeightOfFault(telling)) telling = fault;
  }
  Close();
  return telling;
}

int PlainSocket::ConnectTo(const Address& address) {
  Close();
  sockaddr_storage storage{};
  const socklen_t size = FillSocketAddress(address, storage);
  if (size == 0) return EINVAL;
  descriptor_ = socket(storage.ss_family, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
  if (descriptor_ < 0) return errno;
  if (connect(descriptor_, reinterpret_cast<sockaddr*>(&storage), size) == 0) return 0;
  if (errno != EINPROGRESS) return errno;
  if (!Await(POLLOUT)) return ETIMEDOUT;
  int fault = 0;
  socklen_t fault_size = sizeof(fault);
  return getsockopt(descriptor_, SOL_SOCKET, SO_ERROR, &fault, &fault_size) == 0 ? fault : errno;
}

void PlainSocket::SetTimeout(double seconds) { deadline_ = Clock().Steady() + seconds; }

bool PlainSocket::Await(int events) const {
  pollfd entry{descriptor_, static_cast<int16_t>(events), 0};
  while (true) {
    const double left = deadline_ - Clock().Steady();
    if (left <= 0) return false;
    if (poll(&entry, 1, static_cast<int>(std::ceil(1000 * std::min(left, 60.0)))) > 0) return true;
  }
}

absl::Status PlainSocket::Send(std::string_view bytes) {
  while (!bytes.empty()) {
    if (!Await(POLLOUT)) return absl::DeadlineExceededError("no answer in time");
    const ssize_t sent = send(descriptor_, bytes.data(), bytes.size(), MSG_NOSIGNAL);
    if (sent < 0 && !ShouldRetry()) return absl::UnavailableError("the connection was closed");
    if (sent > 0) bytes.remove_prefix(sent);
  }
  return absl::OkStatus();
}

absl::StatusOr<std::string> PlainSocket::Receive(size_t most) {
  std::string bytes(most, '\0');
  while (Await(POLLIN)) {
    const ssize_t size = recv(descriptor_, bytes.data(), most, 0);
    if (size > 0) return bytes.substr(0, size);
    if (size == 0 || !ShouldRetry()) return absl::UnavailableError("the connection was closed");
  }
  return absl::DeadlineExceededError("no answer in time");
}

void PlainSocket::Close() {
  if (descriptor_ >= 0) close(std::exchange(descriptor_, -1));
}

}  // namespace walkman::rpc
