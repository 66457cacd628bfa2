// Connections made without gRPC, which hides why one fails. Nothing here waits without a limit.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "rpc/address.h"

namespace walkman::rpc {

// The numeric addresses that `address` stands for. NotFound if the name has none, DeadlineExceeded
// if the resolver is silent, and Unavailable if it cannot be asked.
absl::StatusOr<std::vector<Address>> Resolve(const Address& address, double seconds);

class PlainSocket {
 public:
  PlainSocket() = default;
  PlainSocket(const PlainSocket&) = delete;
  PlainSocket& operator=(const PlainSocket&) = delete;
  ~PlainSocket() { Close(); }

  // Tries each of these resolved addresses. Returns 0, or the errno that says most: ETIMEDOUT if
  // nothing came back.
  int Connect(const std::vector<Address>& addresses, double seconds);
  const Address& peer() const { return peer_; }

  // Send and Receive give up so many seconds from now.
  void SetTimeout(double seconds);

  // Both fail with DeadlineExceeded, or with Unavailable once the other end has closed.
  absl::Status Send(std::string_view bytes);
  absl::StatusOr<std::string> Receive(size_t most);

  void Close();

 private:
  int ConnectTo(const Address& address);
  bool Await(int events) const;

  int descriptor_ = -1;
  double deadline_ = 0;
  Address peer_;
};

}  // namespace walkman::rpc
