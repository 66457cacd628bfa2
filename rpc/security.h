#pragma once

#include <memory>
#include <string>

#include "rpc/address.h"
#include "rpc/certificates.h"

namespace walkman::rpc {

class Identity;
class Revocations;

// How a process secures its links. The default is plaintext, on this machine only.
struct Security {
  // From --certs, which may be empty, and --insecure.
  static absl::StatusOr<Security> Load(const std::string& folder, bool insecure);

  // Refuses to listen on or dial an address that would put plaintext on a network.
  absl::Status Allow(const Address& address, const std::string& flag) const;

  // Refuses a certificate of another name.
  absl::Status RequireName(const std::string& name) const;

  // What is amiss with this party's folder, such as that its certificate will soon expire; or
  // empty.
  std::string Warning(double now) const;

  // Whether every link is mutual TLS.
  bool certified() const { return identity != nullptr; }

  // This party's present certificate; null if it has none. While a Server runs with this Security,
  // it follows the folder.
  std::shared_ptr<const Credentials> Own() const;

  // Rises when that is renewed or any certificate is revoked. Connections must then be made anew.
  uint64_t version() const;

  bool insecure = false;
  std::shared_ptr<Identity> identity = nullptr;        // Copies of this struct share it.
  std::shared_ptr<Revocations> revocations = nullptr;  // Set with the identity.
};

}  // namespace walkman::rpc
