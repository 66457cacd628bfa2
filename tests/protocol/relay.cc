#include "protocol/relay.h"

#include <algorithm>
#include <utility>

namespace walkman::testing {
namespace {

constexpr double kRetransmitSeconds = 0.25;

v1::RelayFrame& AddFrame(v1::RelayMessage& message, uint64_t circuit) {
  v1::RelayFrame& frame = *message.add_frames();
  frame.set_circuit(circuit);
  return frame;
}

}  // namespace

void Relay::Start(std::function<uint64_t(const std::string&)> life_of) {
  board_.emplace(std::move(life_of));
}

void Relay::Stop() {
  for (const auto& [party, stream] : std::exchange(served_, {})) {
    if (!stream->calls.empty()) world_.Note("the coordinator died under a relayed call");
    Send(stream, kDown, {});
  }
  board_.reset();
}

void Relay::Attach(const std::string& name, Host& host) {
  if (attached(name) || world_.now() < barred_until_[name]) return;
  v1::RelayMessage first;
  first.set_life(host.life);
  Send(current_[name] = std::make_shared<Stream>(Stream{name, host, host.life}), kUp, first);
}

void Relay::Detach(const std::string& name) {
  if (!attached(name)) return;
  const StreamPtr stream = current_.at(name);
  EndAtSite(stream);
  Send(stream, kUp, {});
}

void Relay::Call(const std::string& from, const std::string& to, World::Request request,
                 World::Answer done) {
  if (!attached(from)) return done(absl::UnavailableError("no connection to the relay"));
  const StreamPtr stream = current_.at(from);
  const uint64_t circuit = 2 * stream->opened++ + 1;
  stream->calls[circuit] = std::move(done);
  v1::RelayMessage message;
  AddFrame(message, circuit).set_open(to);
  AddFrame(message, circuit).set_data(std::to_string(exchanges_.size()));
  exchanges_.push_back({from, to, std::move(request)});
  Send(stream, kUp, std::move(message));
}

void Relay::Drop(const std::string& name, double seconds) {
  if (!attached(name)) return;
  const StreamPtr stream = current_.at(name);
  barred_until_[name] = world_.now() + seconds;
  stream->severed = true;
  for (const Leg leg : {kUp, kDown}) {
    for (const v1::RelayMessage& message : stream->flying[leg]) {
      for (const v1::RelayFrame& frame : message.frames()) {
        if (!frame.has_data()) continue;
        const bool asks = (frame.circuit() % 2 == 1) == (leg == kUp);
        world_.Note(asks ? "a proxy lost a call" : "a proxy lost an answer");
      }
    }
  }
  // Each end finds out in its own time, so the site may be back before the coordinator knows.
  const auto notice = [this] {
    return (world_.Chance(0.5) ? 0.02 : 5) * world_.random().Uniform();
  };
  world_.After(notice(), [this, stream] { EndAtSite(stream); });
  world_.After(notice(), [this, stream] { EndAtHub(stream), Advance(); });
}

void Relay::Stall(const std::string& name, double seconds) {
  if (!attached(name)) return;
  const StreamPtr stream = current_.at(name);
  stream->stalled = true;
  world_.After(std::min(seconds, kStallSeconds), [this, stream, seconds] {
    stream->stalled = false;
    if (!OpenAtHub(stream)) return;
    if (seconds < kStallSeconds) {
      if (Write(stream)) world_.Note("a stalled reader caught up");
    } else if (!board_->Next(stream->party).frames().empty()) {
      world_.Note("a stalled reader was dropped");
      EndAtHub(stream);
      Advance();
    }
  });
}

void Relay::Send(const StreamPtr& stream, Leg leg, v1::RelayMessage message) {
  stream->flying[leg].push_back(std::move(message));
  world_.After(world_.Delay(), [this, stream, leg] { Arrive(stream, leg); });
}

void Relay::Arrive(const StreamPtr& stream, Leg leg) {
  if (stream->severed) return;
  const Host& from = leg == kUp ? stream->host : hub_;
  const Host& to = leg == kUp ? hub_ : stream->host;
  const bool cut = world_.cuts.contains({&from, &to});
  if (cut && !stream->calls.empty()) world_.Note("a partition held up a relayed call");
  if (cut || to.frozen_until > world_.now())
    return world_.After(kRetransmitSeconds, [this, stream, leg] { Arrive(stream, leg); });
  v1::RelayMessage message = std::move(stream->flying[leg].front());
  stream->flying[leg].pop_front();
  if (leg == kUp) return HearAtHub(stream, std::move(message));
  if (message.frames().empty()) return EndAtSite(stream);
  for (const v1::RelayFrame& frame : message.frames()) {
    if (OpenAtSite(stream)) HearAtSite(stream, frame);
  }
}

bool Relay::OpenAtHub(const StreamPtr& stream) const {
  const auto found = served_.find(stream->party);
  return found != served_.end() && found->second == stream;
}

void Relay::HearAtHub(const StreamPtr& stream, v1::RelayMessage message) {
  if (message.life() != 0) {
    if (!board_) return Send(stream, kDown, {});
    stream->party = board_->Attach(stream->name, message.life());
    served_[stream->party] = stream;
  } else if (message.frames().empty()) {
    EndAtHub(stream);
  } else if (OpenAtHub(stream)) {
    const absl::Status taken = board_->Take(stream->party, std::move(message));
    if (!taken.ok()) violation_ = MessageOf(taken);
  }
  Advance();
}

bool Relay::Write(const StreamPtr& stream) {
  for (bool wrote = false;; wrote = true) {
    v1::RelayMessage next = board_->Next(stream->party);
    if (next.frames().empty()) return wrote;
    Send(stream, kDown, std::move(next));
  }
}

void Relay::EndAtHub(const StreamPtr& stream) {
  if (!OpenAtHub(stream)) return;
  board_->Detach(stream->party);
  served_.erase(stream->party);
  Send(stream, kDown, {});
}

void Relay::Advance() {
  if (!board_) return;
  for (const coordinator::Switchboard::Party party : board_->TakeChanged()) {
    if (!served_.contains(party)) continue;
    const StreamPtr stream = served_.at(party);
    if (!board_->IsAttached(party)) {
      world_.Note("a stream took an earlier one's place");
      EndAtHub(stream);
    } else if (!stream->stalled) {
      Write(stream);
    }
  }
}

bool Relay::OpenAtSite(const StreamPtr& stream) const {
  const auto found = current_.find(stream->name);
  return found != current_.end() && found->second == stream;
}

void Relay::HearAtSite(const StreamPtr& stream, const v1::RelayFrame& frame) {
  const uint64_t circuit = frame.circuit();
  if (frame.has_open()) return void(stream->callers[circuit] = frame.open());
  auto call = stream->calls.extract(circuit);
  if (frame.has_close()) {
    stream->callers.erase(circuit);
    if (call) call.mapped()(absl::UnavailableError(frame.close()));
    return;
  }
  Exchange& exchange = exchanges_.at(std::stoul(frame.data()));
  const bool joined = call ? exchange.from == stream->name
                           : exchange.to == stream->name && exchange.request != nullptr &&
                                 stream->callers[circuit] == exchange.from;
  if (!joined) return void(violation_ = "the relay misled or repeated a frame");
  if (!call) return Serve(stream, frame, exchange);
  v1::RelayMessage farewell;
  AddFrame(farewell, circuit).set_close("");
  Send(stream, kUp, std::move(farewell));
  call.mapped()(exchange.answer);
}

void Relay::Serve(const StreamPtr& stream, const v1::RelayFrame& frame, Exchange& exchange) {
  std::exchange(exchange.request,
                nullptr)([this, stream, frame, &exchange](const absl::Status& status) {
    if (!OpenAtSite(stream)) return;
    exchange.answer = status;
    v1::RelayMessage message;
    *message.add_frames() = frame;
    Send(stream, kUp, std::move(message));
  });
}

void Relay::EndAtSite(const StreamPtr& stream) {
  if (!OpenAtSite(stream)) return;
  current_.erase(stream->name);
  for (const auto& [circuit, done] : std::exchange(stream->calls, {})) {
    if (stream->host.life == stream->life) done(absl::UnavailableError("the relay is lost"));
  }
}

}  // namespace walkman::testing
