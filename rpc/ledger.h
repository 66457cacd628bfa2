#pragma once

#include <map>
#include <optional>

#include "rpc/authority.h"
#include "rpc/certificates.h"

namespace walkman::rpc {

// Every certificate that a CA is known to have issued, though renewed or deleted since.
class Ledger {
 public:
  static absl::StatusOr<Ledger> Read(const std::string& folder, const Signed& authority);

  const std::vector<Certificate>& IssuedTo(const std::string& name) const;  // The newest is last.

  // For the name's next certificate. It keeps its role unless another is asked for.
  Terms NextTerms(const std::string& name, std::optional<Role> role, int days) const;

  bool IsRevoked(const Certificate& certificate) const;
  bool InForce(const Certificate& certificate) const;  // Neither revoked nor expired.

  // Whether the name has a certificate in force whose role is not this one.
  bool HasOtherRole(const std::string& name, Role role) const;

 private:
  std::map<std::string, std::vector<Certificate>> issued_;
  std::vector<RevocationList> lists_;
};

}  // namespace walkman::rpc
