#include "coordinator/http/connections.h"

#include <event2/bufferevent.h>
#include <event2/event.h>

namespace walkman::coordinator {
namespace {

constexpr size_t kMaxPageConnections = 128;
constexpr auto kConnectionLife = std::chrono::seconds(30);  // For a handshake, request and reply.
constexpr size_t kMaxUnreadBytes = 128 << 10;

// The HTTP server takes its callbacks off a connection when it has done with it.
bool ServerHolds(bufferevent* connection) {
  bufferevent_event_cb on_event = nullptr;
  bufferevent_getcb(connection, nullptr, nullptr, &on_event, nullptr);
  return on_event != nullptr;
}

}  // namespace

PageConnections::~PageConnections() {
  while (!open_.empty()) CloseOldest();
}

void PageConnections::Add(bufferevent* connection) {
  Sweep();
  if (open_.size() == kMaxPageConnections) CloseOldest();
  // The server goes on reading while it replies, to notice a client that hangs up.
  bufferevent_setwatermark(connection, EV_READ, 0, kMaxUnreadBytes);
  bufferevent_incref(connection);
  open_.push_back({connection, std::chrono::steady_clock::now() + kConnectionLife});
}

void PageConnections::Sweep() {
  const auto now = std::chrono::steady_clock::now();
  while (!open_.empty() && open_.front().deadline <= now) CloseOldest();
  std::erase_if(open_, [](const Entry& entry) {
    if (ServerHolds(entry.connection)) return false;
    bufferevent_decref(entry.connection);
    return true;
  });
}

void PageConnections::CloseOldest() {
  bufferevent* connection = open_.front().connection;
  open_.pop_front();
  if (ServerHolds(connection))
    bufferevent_trigger_event(connection, BEV_EVENT_READING | BEV_EVENT_TIMEOUT, 0);
  bufferevent_decref(connection);
}

}  // namespace walkman::coordinator
