// The CA in the folder that `walkman certs` keeps.
#pragma once

#include "base/status.h"
#include "rpc/openssl.h"

namespace walkman::rpc {

constexpr int kAuthorityDays = 7300;
constexpr int kClockSkewSeconds = 3600;

struct Signed {
  Certificate certificate;
  Key key;
};

absl::StatusOr<Signed> ReadAuthority(const std::string& folder);

}  // namespace walkman::rpc
