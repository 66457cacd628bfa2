#pragma once

#include <deque>
#include <functional>
#include <string>
#include <unordered_map>

#include "base/clock.h"
#include "rpc/send_window.h"
#include "walkman/v1/relay.pb.h"

namespace walkman::rpc {

// Turns what local sockets send into the relay's frames, and back. A socket is read only when its
// bytes can go at once, so a slow link holds up their writer and nothing piles up here. It never
// blocks, and is not thread-safe.
class Circuits {
 public:
  using OnFault = std::function<void(const std::string& cause)>;

  // Sockets are added to the `epoll` set, under their circuit's number. `answer` makes the socket
  // for a circuit that another party opens, or returns -1.
  Circuits(int epoll, std::function<int()> answer) : epoll_(epoll), answer_(std::move(answer)) {}
  ~Circuits() { Clear(""); }

  // Takes the socket. `on_fault` hears why, if the relay ends the circuit.
  void Open(int socket, const std::string& peer, OnFault on_fault);

  void Ready(uint64_t circuit);  // Its socket can be read or written again.
  void Take(v1::RelayFrame frame);
  v1::RelayMessage Next();  // With no frames if there is nothing to send.

  void Clear(const std::string& cause);

 private:
  struct Circuit {
    int socket = -1;
    OnFault on_fault;
    SendWindow window = {};
    size_t owed = 0;  // Taken from the other end, and not yet credited.
    std::deque<std::string> unwritten = {};
    size_t unwritten_bytes = 0;
    bool queued = false;  // For its turn to be read.
  };

  void Add(uint64_t id, int socket, OnFault on_fault);
  void Drop(uint64_t id, const std::string& cause);
  void HangUp(uint64_t id, const std::string& cause);  // And tells the other end.
  void Write(uint64_t id, Circuit& circuit);
  void Enqueue(uint64_t id, Circuit& circuit);
  v1::RelayFrame& Tell(uint64_t id);

  const int epoll_;
  const Clock clock_{};
  const std::function<int()> answer_;
  std::unordered_map<uint64_t, Circuit> circuits_;
  std::deque<uint64_t> turns_;
  v1::RelayMessage notices_;  // The frames without data, which go first.
  uint64_t opened_ = 0;
};

}  // namespace walkman::rpc
