#pragma once

#include <chrono>
#include <deque>

struct bufferevent;

namespace walkman::coordinator {

// Bounds the number and the age of the page's connections, which libevent does not. Clients that
// stall can then neither shut others out nor use up the coordinator's file descriptors.
// Not thread-safe.
class PageConnections {
 public:
  PageConnections() = default;
  PageConnections(const PageConnections&) = delete;
  ~PageConnections();

  // Takes one that is about to be given to libevent's HTTP server. The oldest makes room for it.
  void Add(bufferevent* connection);

  // Closes those that have had their time, and lets go of those that have ended.
  void Sweep();

 private:
  struct Entry {
    bufferevent* connection;  // With a reference of its own, so that it outlives the server's.
    std::chrono::steady_clock::time_point deadline;
  };

  void CloseOldest();

  std::deque<Entry> open_;  // The oldest first.
};

}  // namespace walkman::coordinator
