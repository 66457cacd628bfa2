#pragma once

namespace walkman::rpc {

// A tag on a completion queue.
class Event {
 public:
  virtual ~Event() = default;

  // May delete the event.
  virtual void Fire(bool ok) = 0;

  // Whether Fire must run on the thread that owns an agent's Node.
  virtual bool needs_node() const { return true; }
};

}  // namespace walkman::rpc
