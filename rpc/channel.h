// The calling side of a link.
#pragma once

#include <grpcpp/grpcpp.h>

#include <memory>
#include <optional>
#include <string>

#include "rpc/proxy.h"
#include "rpc/security.h"

namespace walkman::rpc {

struct DialOptions {
  std::optional<Proxy> proxy;
  bool receives_tokens = false;  // It then probes for bandwidth; see kLinkSettings.
};

// A channel with a connection of its own, made at the first call. Under TLS the other end must hold
// the certificate of `peer`, or any of our CA's if that is empty. To try again after a failure,
// dial anew: that escapes gRPC's back-off, its cached DNS answer and a connection that a partition
// has left half dead.
std::shared_ptr<grpc::Channel> Dial(const Address& address, const std::string& peer,
                                    const Security& security, const DialOptions& options = {});

// Refuses a proxy that cannot lead to `address`, or would be sent plaintext.
absl::Status CheckProxy(const std::optional<Proxy>& proxy, const Address& address,
                        const Security& security);

void SetDeadline(grpc::ClientContext& context, double seconds);

// The seconds that so many bytes may take on the slowest link that is still taken to work.
inline double SlowestTransfer(size_t bytes) { return static_cast<double>(bytes) / 20e3; }

absl::Status FromGrpc(const grpc::Status& status);

// For an asynchronous call. If its answer does not parse, gRPC leaves the status OK and says so
// only through the completion queue's `ok`.
absl::Status FromAsync(const grpc::Status& status, bool ok);

// Connects, and says whether a gRPC server has answered within `seconds`.
bool Connects(grpc::Channel& channel, double seconds);

// Whether a channel is still resolving its name or shaking hands. A call that timed out meanwhile
// says nothing against it, and dialling anew would only start that over.
bool IsConnecting(grpc::Channel& channel);

// Whether a call failed because TLS refused the other end, which trying again will not mend.
bool IsTlsRefusal(const absl::Status& status);

// Whether a proxy refused the login or the address. Trying again soon could lock the account.
bool IsProxyRefusal(const absl::Status& status);

// Why a call did not get through, in a user's words.
std::string ExplainFailure(const absl::Status& status, const Security& security,
                           const std::optional<Proxy>& proxy = {});

}  // namespace walkman::rpc
