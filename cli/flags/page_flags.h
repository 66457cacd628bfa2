#pragma once

#include <optional>
#include <string>

#include "cli/flags/flags.h"
#include "coordinator/http/http_server.h"
#include "rpc/security.h"

namespace walkman::cli {

// --http, and the flags that give it TLS and a login.
class PageFlags {
 public:
  void Declare(Flags& flags);

  // Reads and checks the files. Gives nothing without --http.
  absl::StatusOr<std::optional<coordinator::HttpServer::Options>> Load(
      const rpc::Security& security, const Logger& log) const;

  // What a page beyond loopback lacks, and the remedy, as words to follow its URL; or empty.
  std::string Exposure() const;

 private:
  bool has_tls() const { return own_certificate_ || !certificate_.empty(); }
  absl::Status CheckTogether(const rpc::Security& security) const;

  std::optional<rpc::Address> address_;
  std::string certificate_;
  std::string key_;
  bool own_certificate_ = false;
  std::string login_;
};

}  // namespace walkman::cli
