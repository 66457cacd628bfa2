#include "rpc/address.h"

#include <arpa/inet.h>
#include <netdb.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include <algorithm>
#include <cstring>
#include <filesystem>
#include <random>

#include "absl/strings/ascii.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_format.h"
#include "base/text.h"

namespace walkman::rpc {
namespace {

constexpr size_t kMaxHostBytes = 253;

// Returns the reason it is not free, or nothing.
std::string UnixSocketFault(const std::string& path) {
  std::error_code error;
  const std::filesystem::path file(path);
  if (!std::filesystem::exists(file, error)) {
    const std::string folder = file.has_parent_path() ? file.parent_path().string() : ".";
    return access(folder.c_str(), W_OK) == 0 ? "" : std::strerror(errno);
  }
  if (!std::filesystem::is_socket(file, error)) return "a file of that name exists";
  sockaddr_un name{.sun_family = AF_UNIX, .sun_path = {}};
  path.copy(name.sun_path, sizeof(name.sun_path) - 1);
  const int probe = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
  const bool live = connect(probe, reinterpret_cast<sockaddr*>(&name), sizeof(name)) == 0;
  close(probe);
  return live ? std::strerror(EADDRINUSE) : "";
}

std::string PortFault(const std::string& host, int port) {
  addrinfo hints{};
  hints.ai_socktype = SOCK_STREAM;
  addrinfo* found = nullptr;
  if (const int code = getaddrinfo(host.c_str(), std::to_string(port).c_str(), &hints, &found)) {
    return gai_strerror(code);
  }
  int fault = 0;
  bool bound = false;
  for (const addrinfo* entry = found; entry != nullptr && fault != EADDRINUSE;
       entry = entry->ai_next) {
    const int probe = socket(entry->ai_family, SOCK_STREAM | SOCK_CLOEXEC, 0);
    const int on = 1;
    setsockopt(probe, SOL_SOCKET, SO_REUSEADDR, &on, sizeof(on));
    if (bind(probe, entry->ai_addr, entry->ai_addrlen) == 0) {
      bound = true;
    } else {
      fault = errno;
    }
    close(probe);
  }
  freeaddrinfo(found);
  return bound && fault != EADDRINUSE ? "" : std::strerror(fault);
}

}  // namespace

absl::StatusOr<Address> Address::Parse(const std::string& text, const std::string& flag) {
  const auto refuse = [&](const char* rule) {
    return BadInput(flag, " ", Quoted(text), ": ", rule);
  };
  Address address;
  if (text.starts_with("unix:")) {
    address.path = text.substr(text.starts_with("unix:///") ? 7 : 5);
    if (address.path.empty() || address.path.size() >= sizeof(sockaddr_un::sun_path) ||
        Printable(address.path) != ValidUtf8(address.path)) {
      return refuse("a socket's path must be 1 to 107 bytes");
    }
    // gRPC would dial it as a list of sockets, however the comma is escaped.
    if (address.path.find(',') != std::string::npos)
      return refuse("a socket's path takes no comma");
    return address;
  }
  const size_t colon = text.rfind(':');
  if (colon == std::string::npos || !absl::SimpleAtoi(text.substr(colon + 1), &address.port) ||
      address.port < 0 || address.port > 65535) {
    return refuse("expected HOST:PORT, with a port up to 65535, or unix:PATH");
  }
  address.host = colon == 0 ? "0.0.0.0" : text.substr(0, colon);
  if (address.host.front() == '[' && address.host.back() == ']') {
    address.host = address.host.substr(1, address.host.size() - 2);
    in6_addr parsed{};
    if (inet_pton(AF_INET6, address.host.c_str(), &parsed) == 1) return address;
    return refuse("that is not an IPv6 address");
  }
  const auto allowed = [](char c) {
    return absl::ascii_isalnum(c) || c == '.' || c == '-' || c == '_';
  };
  if (address.host.size() > kMaxHostBytes || !std::ranges::all_of(address.host, allowed)) {
    return refuse("expected HOST:PORT, [IPV6]:PORT or unix:PATH");
  }
  return address;
}

Address Address::Inner() {
  std::random_device source;
  Address address;
  address.path = absl::StrFormat("walkman-%08x%08x%08x", source(), source(), source());
  address.abstract = true;
  return address;
}

bool Address::IsLocal() const {
  in_addr four{};
  in6_addr six{};
  return !path.empty() || host == "localhost" ||
         (inet_pton(AF_INET, host.c_str(), &four) == 1 && ntohl(four.s_addr) >> 24 == 127) ||
         (inet_pton(AF_INET6, host.c_str(), &six) == 1 && IN6_IS_ADDR_LOOPBACK(&six));
}

bool Address::IsWildcard() const { return host == "0.0.0.0" || host == "::"; }

std::string Address::Text() const {
  if (!path.empty()) return "unix:" + path;
  const bool six = host.find(':') != std::string::npos;
  return six ? absl::StrCat("[", host, "]:", port) : absl::StrCat(host, ":", port);
}

std::string Address::DialTarget() const {
  if (abstract) return "unix-abstract:" + path;
  if (!path.empty()) {
    std::string target = "unix:";
    for (const char c : path) {
      const bool plain = absl::ascii_isalnum(c) || (c == '/' && target.back() != '/');
      target += plain ? std::string(1, c) : absl::StrFormat("%%%02X", static_cast<uint8_t>(c));
    }
    return target;
  }
  // No resolver is asked about "localhost", so it cannot lead off this machine.
  if (host == "localhost") return absl::StrCat("ipv6:[::ffff:127.0.0.1]:", port, ",[::1]:", port);
  in_addr four{};
  if (inet_pton(AF_INET, host.c_str(), &four) == 1) return "ipv4:" + Text();
  return (host.find(':') != std::string::npos ? "ipv6:" : "dns:///") + Text();
}

absl::Status Address::CheckFree(const std::string& flag) const {
  const std::string fault = path.empty() ? PortFault(host, port) : UnixSocketFault(path);
  return fault.empty() ? absl::OkStatus() : BadInput(flag, " ", Text(), ": ", fault);
}

}  // namespace walkman::rpc
