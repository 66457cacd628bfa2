#pragma once

#include <string>

#include "base/status.h"

namespace walkman::rpc {

// HOST:PORT, [IPV6]:PORT or unix:PATH. Nothing else reaches gRPC, whose other schemes could send
// traffic anywhere.
struct Address {
  // `flag` is named in errors.
  static absl::StatusOr<Address> Parse(const std::string& text, const std::string& flag);

  // A new name for a Unix socket with no file, through which a process calls itself.
  static Address Inner();

  bool IsLocal() const;     // A Unix socket, a loopback address or "localhost".
  bool IsWildcard() const;  // Every interface.

  std::string Text() const;
  std::string DialTarget() const;

  // Says why a server cannot listen here. gRPC would not: it takes over a live Unix socket, and
  // settles for some of a name's addresses.
  absl::Status CheckFree(const std::string& flag) const;

  std::string host;
  int port = 0;
  std::string path;       // Of a Unix socket.
  bool abstract = false;  // The path is a name in Linux's abstract namespace.
};

}  // namespace walkman::rpc
