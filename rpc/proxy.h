#pragma once

#include <string>

#include "rpc/address.h"

namespace walkman::rpc {

// An HTTP proxy that opens connections on CONNECT.
struct Proxy {
  // http://[USER:PASSWORD@]HOST:PORT. An error never repeats the password.
  static absl::StatusOr<Proxy> Parse(const std::string& url);

  std::string Text() const { return "http://" + address.Text(); }  // Without the login.

  // Why CONNECT was answered with this HTTP status, in a user's words.
  static std::string ExplainRefusal(int status);

  Address address;
  std::string authorization;  // The value of Proxy-Authorization; empty with no login.
};

}  // namespace walkman::rpc
