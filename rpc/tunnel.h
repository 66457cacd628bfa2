#pragma once

#include <grpcpp/grpcpp.h>

#include <functional>
#include <memory>
#include <string>

#include "rpc/address.h"

namespace walkman::rpc {

// A party's end of the coordinator's relay. It joins each circuit to a socket inside this process,
// so that channels and servers, with their TLS, use it as they would a network. Thread-safe.
class Tunnel {
 public:
  static constexpr char kDetached[] = "the caller has no connection to the coordinator";

  // The way to one member. Each connection to its address becomes a circuit.
  class Line {
   public:
    virtual ~Line() = default;
    virtual const Address& address() const = 0;

    // Why the relay ended the newest circuit, in a user's words; empty if it has not.
    virtual std::string fault() const = 0;
  };

  // One that only makes calls, and polls for itself.
  static absl::StatusOr<std::unique_ptr<Tunnel>> Make();

  // An agent's: circuits to the member with this `life` are joined to `inner`. Its Events come
  // through the agent's `queue`, as a second poller would slow every hop. Detach it, and drain the
  // queue, before destroying it.
  static absl::StatusOr<std::unique_ptr<Tunnel>> Make(uint64_t life, Address inner,
                                                      grpc::CompletionQueue& queue);

  virtual ~Tunnel() = default;  // After every Line.

  // Uses this channel to the coordinator from now on. Does nothing if it is attached there already.
  virtual void Attach(std::shared_ptr<grpc::Channel> channel) = 0;

  virtual void Detach() = 0;  // Ends the stream and every circuit.

  // `poll` is called whenever a socket has had something to send. It should fire the queue's Events
  // if no other thread will soon, or a second message would wait for the agent's sums. May be null.
  virtual void SetPoller(std::function<void()> poll) = 0;

  virtual bool attached() const = 0;

  // Rises with each message from the relay, which shows that a slow connection is alive.
  virtual uint64_t messages_heard() const = 0;

  virtual absl::StatusOr<std::unique_ptr<Line>> Open(const std::string& peer) = 0;
};

}  // namespace walkman::rpc
