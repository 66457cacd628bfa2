#pragma once

#include <mutex>
#include <optional>
#include <string>
#include <vector>

#include "rpc/chain_map.h"
#include "rpc/openssl.h"

namespace walkman::rpc {

// Decides whose handshakes a server completes, as gRPC would, but can say why not. Revocation is
// left to Admit, which can tell the caller. Thread-safe.
class CallerCheck {
 public:
  struct Refusal {
    std::string name;  // What the certificate claims: printable and short, but not to be believed.
    std::string cause;
    bool genuine = false;  // The CA did sign it, so the name is the caller's.
  };

  // Takes the text of ca.pem. Until then it refuses everyone.
  void Trust(const std::string& authority_pem);

  std::optional<Refusal> Check(const ShownChain& shown);

 private:
  std::mutex mutex_;
  std::shared_ptr<const std::vector<Certificate>> authorities_ =
      std::make_shared<std::vector<Certificate>>();
  ChainMap<std::string> admitted_;  // The intermediates of those that showed any.
};

}  // namespace walkman::rpc
