// The production Switchboard in a World, with a stream to it from each site.
#pragma once

#include <array>
#include <deque>
#include <optional>

#include "coordinator/switchboard.h"
#include "protocol/world.h"

namespace walkman::testing {

// A stream is ordered and reliable, as TCP is: a cut holds its messages up, and only its end loses
// them. Each call has a circuit of its own.
class Relay {
 public:
  static constexpr double kStallSeconds = 30;  // After which the coordinator drops a reader.

  Relay(World& world, Host& hub) : world_(world), hub_(hub) {}

  // With the coordinator's process.
  void Start(std::function<uint64_t(const std::string&)> life_of);
  void Stop();

  void Attach(const std::string& name, Host& host);  // Unless it is attached.
  void Detach(const std::string& name);              // It hangs up, or has died.
  bool attached(const std::string& name) const { return current_.contains(name); }

  // `done` runs at most once, and is given no deadline.
  void Call(const std::string& from, const std::string& to, World::Request request,
            World::Answer done);

  // A proxy drops the site's connection, and lets it have no other for so long.
  void Drop(const std::string& name, double seconds);
  void Stall(const std::string& name, double seconds);  // It sends, but takes nothing.

  const std::string& violation() const { return violation_; }

 private:
  enum Leg { kUp, kDown };

  struct Stream {
    std::string name;
    Host& host;
    uint64_t life;
    coordinator::Switchboard::Party party = 0;
    // An empty message stands for the stream's end.
    std::array<std::deque<v1::RelayMessage>, 2> flying = {};
    std::map<uint64_t, World::Answer> calls = {};  // By circuit: its own that await an answer.
    std::map<uint64_t, std::string> callers = {};  // By circuit: who opened it to this site.
    uint64_t opened = 0;
    bool severed = false;
    bool stalled = false;
  };
  using StreamPtr = std::shared_ptr<Stream>;

  // A frame's data is an index into these.
  struct Exchange {
    std::string from;
    std::string to;
    World::Request request;
    absl::Status answer = {};
  };

  void Send(const StreamPtr& stream, Leg leg, v1::RelayMessage message);
  void Arrive(const StreamPtr& stream, Leg leg);

  bool OpenAtHub(const StreamPtr& stream) const;
  void HearAtHub(const StreamPtr& stream, v1::RelayMessage message);
  bool Write(const StreamPtr& stream);  // Whether anything was waiting for it.
  void EndAtHub(const StreamPtr& stream);
  void Advance();

  bool OpenAtSite(const StreamPtr& stream) const;
  void HearAtSite(const StreamPtr& stream, const v1::RelayFrame& frame);
  void Serve(const StreamPtr& stream, const v1::RelayFrame& frame, Exchange& exchange);
  void EndAtSite(const StreamPtr& stream);

  World& world_;
  Host& hub_;
  std::optional<coordinator::Switchboard> board_;
  std::map<coordinator::Switchboard::Party, StreamPtr> served_;
  std::map<std::string, StreamPtr> current_;
  std::map<std::string, double> barred_until_;
  std::deque<Exchange> exchanges_;
  std::string violation_;
};

}  // namespace walkman::testing
