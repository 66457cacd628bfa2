#pragma once

#include <optional>
#include <string>

#include "cli/flags/flags.h"
#include "rpc/proxy.h"
#include "rpc/security.h"

namespace walkman::cli {

Flag& AddAddressFlag(Flags& flags, const std::string& name, const std::string& help,
                     std::optional<rpc::Address>& target);

void AddProxyFlag(Flags& flags, std::optional<rpc::Proxy>& target);

// --certs and --insecure.
class SecurityFlags {
 public:
  void Declare(Flags& flags);
  absl::StatusOr<rpc::Security> Load() const { return rpc::Security::Load(certs_, insecure_); }

  const std::string& certs() const { return certs_; }
  bool insecure() const { return insecure_; }

 private:
  std::string certs_;
  bool insecure_ = false;
};

}  // namespace walkman::cli
