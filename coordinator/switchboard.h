#pragma once

#include <deque>
#include <functional>
#include <map>
#include <set>
#include <string>
#include <unordered_map>
#include <vector>

#include "base/status.h"
#include "walkman/v1/relay.pb.h"

namespace walkman::coordinator {

// The relay's logic, with no I/O: joins circuits between parties' streams, and queues their frames.
// A circuit costs two entries in tables, so idle ones may stay open. Not thread-safe.
class Switchboard {
 public:
  using Party = uint64_t;  // One stream.

  // A party whose queue is over the first limit is full; once all queues together are over the
  // second, so is any that has more than a message waiting.
  static constexpr size_t kMostQueuedBytes = 8 << 20;
  static constexpr size_t kMostQueuedBytesInAll = 64 << 20;

  // `life_of` gives the life of the member with a name, or 0.
  explicit Switchboard(std::function<uint64_t(const std::string&)> life_of)
      : life_of_(std::move(life_of)) {}

  // It may detach earlier streams of that name.
  Party Attach(const std::string& name, uint64_t life);
  void Detach(Party party);
  bool IsAttached(Party party) const { return parties_.contains(party); }

  // An error if the party breaks the protocol.
  absl::Status Take(Party from, v1::RelayMessage message);

  // False while a queue that its last message went to is full. Not reading from it then passes the
  // pressure back to it.
  bool MayRead(Party party) const;

  v1::RelayMessage Next(Party to);  // With no frames if it has none waiting.

  // Those that have got frames, or been detached, since the last call.
  std::set<Party> TakeChanged() { return std::exchange(changed_, {}); }

  size_t queued_bytes() const { return queued_bytes_; }

 private:
  struct End {
    Party party;
    uint64_t circuit;
  };

  struct Line {
    std::string name;
    uint64_t life = 0;
    std::unordered_map<uint64_t, End> far_ends = {};
    uint64_t answered = 0;  // Circuits opened to it.
    std::deque<v1::RelayFrame> queue = {};
    size_t queued_bytes = 0;
    std::set<Party> last_fed = {};
  };

  // Returns the party that it queued a frame for.
  Party Open(End from, const std::string& name);
  void Queue(End to, v1::RelayFrame frame);
  void Close(End end, const std::string& cause);

  const std::function<uint64_t(const std::string&)> life_of_;
  std::unordered_map<Party, Line> parties_;
  std::map<std::string, std::vector<Party>> named_;  // Oldest first.
  std::set<Party> changed_;
  Party last_ = 0;
  size_t queued_bytes_ = 0;
};

}  // namespace walkman::coordinator
