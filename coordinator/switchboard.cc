#include "coordinator/switchboard.h"

#include <algorithm>

#include "network/relay_limits.h"

namespace walkman::coordinator {
namespace {

constexpr size_t kMostStreamsOfName = 8;  // An agent's, its rival's and some of `doctor`.
constexpr size_t kLargestRelayMessage = 4 * network::kRelayBatchBytes;
constexpr char kNotAttached[] = "it is not connected to the coordinator's relay";

size_t FootprintOf(const v1::RelayFrame& frame) {
  constexpr size_t kOverhead = 128;
  return frame.ByteSizeLong() + kOverhead;
}

}  // namespace

Switchboard::Party Switchboard::Attach(const std::string& name, uint64_t life) {
  for (const Party earlier : std::vector(named_[name])) {
    const uint64_t its_life = parties_.at(earlier).life;
    const bool crowds = named_[name].size() >= kMostStreamsOfName && its_life != life_of_(name);
    if ((life != 0 && its_life == life) || crowds) Detach(earlier);
  }
  named_[name].push_back(++last_);
  parties_[last_] = {name, life};
  return last_;
}

void Switchboard::Detach(Party party) {
  const auto node = parties_.extract(party);
  if (node.empty()) return;
  const Line& line = node.mapped();
  queued_bytes_ -= line.queued_bytes;
  changed_.insert(party);
  std::erase(named_[line.name], party);
  if (named_[line.name].empty()) named_.erase(line.name);
  for (const auto& [circuit, far] : line.far_ends) {
    if (far.party != party) Close(far, kNotAttached);
  }
}

void Switchboard::Queue(End to, v1::RelayFrame frame) {
  Line& line = parties_.at(to.party);
  frame.set_circuit(to.circuit);
  line.queued_bytes += FootprintOf(frame);
  queued_bytes_ += FootprintOf(frame);
  if (frame.has_close()) line.far_ends.erase(to.circuit);
  line.queue.push_back(std::move(frame));
  changed_.insert(to.party);
}

void Switchboard::Close(End end, const std::string& cause) {
  v1::RelayFrame frame;
  frame.set_close(cause);
  Queue(end, std::move(frame));
}

Switchboard::Party Switchboard::Open(End from, const std::string& name) {
  const auto refuse = [&](const char* cause) {
    Close(from, cause);
    return from.party;
  };
  const uint64_t life = life_of_(name);
  const auto streams = named_.find(name);
  if (life == 0 || streams == named_.end()) return refuse(kNotAttached);
  const auto to = std::ranges::find(streams->second, life,
                                    [&](Party party) { return parties_.at(party).life; });
  if (to == streams->second.end()) return refuse(kNotAttached);
  Line& caller = parties_.at(from.party);
  Line& callee = parties_.at(*to);
  if (std::max(caller.far_ends.size(), callee.far_ends.size()) >= network::kMostCircuits)
    return refuse("the relay carries no more circuits for one of the two");
  const End far{*to, 2 * ++callee.answered};
  caller.far_ends[from.circuit] = far;
  callee.far_ends[far.circuit] = from;
  v1::RelayFrame frame;
  frame.set_open(caller.name);
  Queue(far, std::move(frame));
  return far.party;
}

absl::Status Switchboard::Take(Party from, v1::RelayMessage message) {
  if (message.ByteSizeLong() > kLargestRelayMessage) return BadInput("a message is too large");
  Line& line = parties_.at(from);
  line.last_fed.clear();
  for (v1::RelayFrame& frame : *message.mutable_frames()) {
    const auto known = line.far_ends.find(frame.circuit());
    if (frame.has_open()) {
      if (frame.circuit() % 2 == 0 || known != line.far_ends.end())
        return BadInput("a circuit's number is even, or in use");
      line.last_fed.insert(Open({from, frame.circuit()}, frame.open()));
    } else if (known != line.far_ends.end()) {  // Else it has crossed the circuit's closing.
      const End far = known->second;
      if (frame.has_close()) line.far_ends.erase(known);
      line.last_fed.insert(far.party);
      Queue(far, std::move(frame));
    }
  }
  return absl::OkStatus();
}

bool Switchboard::MayRead(Party party) const {
  const size_t limit =
      queued_bytes_ > kMostQueuedBytesInAll ? network::kRelayBatchBytes : kMostQueuedBytes;
  return std::ranges::none_of(parties_.at(party).last_fed, [&](Party fed) {
    const auto line = parties_.find(fed);
    return line != parties_.end() && line->second.queued_bytes > limit;
  });
}

v1::RelayMessage Switchboard::Next(Party to) {
  Line& line = parties_.at(to);
  v1::RelayMessage message;
  size_t bytes = 0;
  for (; bytes < network::kRelayBatchBytes && !line.queue.empty(); line.queue.pop_front()) {
    bytes += FootprintOf(line.queue.front());
    *message.add_frames() = std::move(line.queue.front());
  }
  line.queued_bytes -= bytes;
  queued_bytes_ -= bytes;
  return message;
}

}  // namespace walkman::coordinator
