// Who may do what. With no Caller the link is plaintext, and whoever can connect may do anything.
// Every refusal is PermissionDenied.
#pragma once

#include "rpc/server.h"
#include "walkman/v1/coordinator.pb.h"

namespace walkman::rpc {

// As that site, or as the operator.
absl::Status MayActAs(const std::optional<Caller>& caller, const std::string& name);

absl::Status MaySubmit(const std::optional<Caller>& caller);
absl::Status MayCancel(const std::optional<Caller>& caller, const v1::JobRecord& job);

// Its model, message and result.
absl::Status MayRead(const std::optional<Caller>& caller, const v1::JobRecord& job);

inline bool IsAnalyst(const std::optional<Caller>& caller) {
  return caller && caller->role == Role::kAnalyst;
}

}  // namespace walkman::rpc
