#include "rpc/circuits.h"

#include <sys/epoll.h>
#include <sys/socket.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <utility>

#include "network/relay_limits.h"

namespace walkman::rpc {
namespace {

constexpr size_t kFrameBytes = 64 << 10;

}  // namespace

v1::RelayFrame& Circuits::Tell(uint64_t id) {
  v1::RelayFrame& frame = *notices_.add_frames();
  frame.set_circuit(id);
  return frame;
}

void Circuits::Add(uint64_t id, int socket, OnFault on_fault) {
  circuits_[id] = {socket, std::move(on_fault)};
  epoll_event interest{.events = EPOLLIN | EPOLLOUT | EPOLLET, .data = {.u64 = id}};
  if (epoll_ctl(epoll_, EPOLL_CTL_ADD, socket, &interest) != 0)
    HangUp(id, "an agent can watch no more sockets");
}

void Circuits::Open(int socket, const std::string& peer, OnFault on_fault) {
  const uint64_t id = 2 * opened_++ + 1;
  Tell(id).set_open(peer);
  Add(id, socket, std::move(on_fault));
}

void Circuits::Drop(uint64_t id, const std::string& cause) {
  const auto node = circuits_.extract(id);
  // First, so that the cause is known by the time that the caller sees its connection close.
  if (node.mapped().on_fault && !cause.empty()) node.mapped().on_fault(cause);
  epoll_ctl(epoll_, EPOLL_CTL_DEL, node.mapped().socket, nullptr);
  close(node.mapped().socket);
}

void Circuits::HangUp(uint64_t id, const std::string& cause) {
  Tell(id).set_close(cause);
  Drop(id, cause);
}

void Circuits::Clear(const std::string& cause) {
  while (!circuits_.empty()) Drop(circuits_.begin()->first, cause);
  turns_.clear();
  notices_.Clear();
}

void Circuits::Enqueue(uint64_t id, Circuit& circuit) {
  if (!std::exchange(circuit.queued, true)) turns_.push_back(id);
}

void Circuits::Ready(uint64_t circuit) {
  const auto found = circuits_.find(circuit);
  if (found == circuits_.end()) return;
  Enqueue(circuit, found->second);
  Write(circuit, found->second);
}

// If the socket has closed, reading it finds that out.
void Circuits::Write(uint64_t id, Circuit& circuit) {
  while (!circuit.unwritten.empty()) {
    std::string& bytes = circuit.unwritten.front();
    const ssize_t count = send(circuit.socket, bytes.data(), bytes.size(), MSG_NOSIGNAL);
    if (count < 0) break;
    circuit.owed += count;
    circuit.unwritten_bytes -= count;
    if (bytes.erase(0, count).empty()) circuit.unwritten.pop_front();
  }
  if (circuit.owed >= SendWindow::kCreditStepBytes)
    Tell(id).set_credit(std::exchange(circuit.owed, 0));
}

void Circuits::Take(v1::RelayFrame frame) {
  const uint64_t id = frame.circuit();
  const auto found = circuits_.find(id);
  if (found == circuits_.end()) {
    if (!frame.has_open() || id % 2 != 0) return;
    const int socket = circuits_.size() < network::kMostCircuits ? answer_() : -1;
    return socket >= 0 ? Add(id, socket, nullptr)
                       : Tell(id).set_close("it takes no more connections");
  }
  Circuit& circuit = found->second;
  if (frame.has_close()) return Drop(id, frame.close());
  if (frame.has_credit()) {
    circuit.window.Credited(frame.credit(), clock_.Steady());
    return Enqueue(id, circuit);
  }
  if (frame.data().empty()) return;
  circuit.unwritten_bytes += frame.data().size();
  if (circuit.unwritten_bytes > network::kCircuitWindowBytes)
    return HangUp(id, "more was sent than had been credited");
  circuit.unwritten.push_back(std::move(*frame.mutable_data()));
  Write(id, circuit);
}

v1::RelayMessage Circuits::Next() {
  v1::RelayMessage message = std::exchange(notices_, {});
  std::array<char, kFrameBytes> buffer;
  size_t limit = network::kRelayBatchBytes;
  for (size_t bytes = 0; bytes < limit && !turns_.empty();) {
    const uint64_t id = turns_.front();
    turns_.pop_front();
    const auto found = circuits_.find(id);
    if (found == circuits_.end()) continue;
    Circuit& circuit = found->second;
    circuit.queued = false;
    const size_t room = std::min({kFrameBytes, circuit.window.burst(), circuit.window.room()});
    if (room == 0) continue;
    const ssize_t count = recv(circuit.socket, buffer.data(), room, 0);
    if (count < 0 && errno == EAGAIN) continue;
    v1::RelayFrame& frame = *message.add_frames();
    frame.set_circuit(id);
    if (count <= 0) {
      frame.set_close("");
      Drop(id, "");
      continue;
    }
    frame.set_data(buffer.data(), count);
    circuit.window.Sent(count, clock_.Steady());
    bytes += count;
    limit = std::min(limit, circuit.window.burst());
    Enqueue(id, circuit);
  }
  return message;
}

}  // namespace walkman::rpc
