#pragma once

#include <condition_variable>
#include <deque>
#include <functional>
#include <mutex>
#include <optional>
#include <set>
#include <thread>
#include <vector>

#include "agent/protocol/board.h"
#include "agent/server/link_board.h"
#include "base/log.h"
#include "rpc/channel.h"
#include "rpc/tunnel.h"
#include "walkman/v1/audit.pb.h"

namespace walkman::agent {

// The board's status, with any warning about the agent's certificate.
v1::AgentStatus StatusOf(const protocol::Board& board, const rpc::Security& security);

// An agent's dealings with the coordinator, on threads of their own: it registers, sends metrics,
// fetches orders and reports outcomes, and keeps trying while the coordinator is away. Thread-safe.
class CoordinatorLink {
 public:
  // The number alone may be another job's, since a coordinator that loses its state starts from 1.
  struct SeenJob {
    static SeenJob Of(const v1::AuditEntry& line) {
      return {line.job(), {line.arguments().begin(), line.arguments().end()}};
    }

    uint64_t id = 0;
    std::vector<std::string> arguments;
    bool ended = false;
  };

  struct Options {
    rpc::Address coordinator;
    rpc::Security security;
    v1::Member member;
    Logger log;
    // Takes the results of the jobs that have ended unseen since the last orders, and the new ones.
    std::function<void(std::vector<v1::Result>, v1::Assignment)> on_assignment;
    // The agent is to stop: it has been removed (OK) or refused.
    std::function<void(absl::Status)> on_dismissal;
    std::optional<v1::MaskKey> key;
    // Only if this is set are those results fetched: from this job on, or if it has no id from the
    // first that the orders name.
    std::optional<SeenJob> catch_up_from;
    std::optional<rpc::Proxy> proxy;
    rpc::Tunnel* tunnel;  // Kept attached over the same connection, unless it is null.
    const LinkBoard& links;
    std::function<void(std::vector<v1::Member>)> on_neighbours;  // Takes those to check.
  };

  // Answers come through `queue`, which the caller polls. Close the link, then drain the queue,
  // before destroying either or the board.
  CoordinatorLink(Options options, const protocol::Board& board, grpc::CompletionQueue& queue);
  ~CoordinatorLink();
  void Close();

  void Report(v1::Outcome outcome);
  bool reporting() const;  // Whether an outcome has yet to be taken.

 private:
  class Calling;
  class SyncCall;

  // The bodies of the two threads. Each returns when the link closes, or the agent is dismissed.
  void KeepInSync();
  void SendReports();

  // Makes one Sync call, whose reply is then in sync_. Returns nothing if the link is closing.
  std::optional<absl::Status> Sync(const v1::SyncRequest& request, double seconds);

  // Takes what a reply says besides the orders, and sets the next request to suit.
  void TakeNotices(const v1::SyncReply& reply, v1::SyncRequest& request);

  // Signs the key again if the certificate has been renewed, and dials anew after any change.
  void FollowSecurity(v1::SyncRequest& request);

  std::string Explain(const absl::Status& status) const;

  // The results of the jobs before that of `orders` whose ends no orders have shown. Returns
  // nothing if the coordinator has gone, and they must be asked for again.
  std::optional<std::vector<v1::Result>> FetchMissed(const v1::Assignment& orders);
  absl::StatusOr<v1::Result> FetchResult(uint64_t job);

  // Whether the coordinator has lost the last job seen. Nothing if it cannot be reached.
  std::optional<bool> NumbersAnew(const v1::JobRecord& newest);

  bool Rest(double seconds);  // Returns false if the link is closing.

  // The channel that both threads use, and a way to make the next call dial anew.
  std::shared_ptr<grpc::Channel> Channel();
  void HangUp();

  const Options options_;
  const protocol::Board& board_;
  grpc::CompletionQueue& queue_;

  mutable std::mutex mutex_;
  std::condition_variable changed_;
  bool closing_ = false;
  std::shared_ptr<grpc::Channel> channel_;
  std::set<grpc::ClientContext*> calls_;
  std::deque<v1::Outcome> outcomes_;
  std::unique_ptr<SyncCall> sync_;  // May be left unanswered by Close.

  // Only the syncing thread uses these.
  uint64_t security_seen_ = 0;
  std::optional<v1::MaskKey> key_ = options_.key;

  bool knows_relay_ = false;  // The coordinator is of a release with the relay and its fields.
  bool relays_ = true;        // Assumed at first, so that the relay is ready when the orders come.
  std::optional<SeenJob> seen_ = options_.catch_up_from;
  bool had_orders_ = false;
  bool in_touch_ = false;  // No call has failed since the last orders.

  std::thread syncer_;
  std::thread reporter_;  // Started by the first report.
};

}  // namespace walkman::agent
