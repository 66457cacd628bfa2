// The production Nodes and Coordinator in a World, in place of their gRPC shells.
#pragma once

#include <deque>

#include "agent/protocol/node.h"
#include "agent/protocol/roster.h"
#include "coordinator/coordinator.h"
#include "model/site.h"
#include "protocol/mask_audit.h"
#include "protocol/relay_audit.h"
#include "protocol/scenario.h"
#include "protocol/ways.h"
#include "protocol/world.h"

namespace walkman::testing {

constexpr int kSiteRows = 10;  // Or one fewer, once a file has changed.

class Cluster {
 public:
  struct Site {
    explicit Site(const double& now) : host(now) {}

    Host host;
    model::SiteOptions options;
    std::string address;
    int rows = 0;  // In its file now.
    std::map<uint64_t, std::set<int>>
        certified;  // By task: `rows` whenever it signed a certificate.
    bool has_disk = true;
    bool thorough = true;   // If not, it says that it is of an earlier release.
    bool has_relay = true;  // If not, it is of a release that lacks only that.
    int late_syncs = 0;     // In a row.
    bool dismissed = false;
    double busy_until = 0;  // In a long solve, during which it answers only probes.
    std::unique_ptr<protocol::Node> node;
    protocol::Roster roster;
    std::optional<v1::MaskKey> key;
    bool key_taken = false;  // By the coordinator, as it last said.
    double wake = 0;
    std::map<uint64_t, std::shared_ptr<const v1::Token>> last_sent;  // By task.
    std::map<uint64_t, std::map<std::string, uint64_t>> sums_sent;   // Hashes, by task and fork.
    bool in_fork = false;  // The last token that it took was a branch.
  };

  Cluster(World& world, coordinator::Coordinator::Options options, bool verbose);

  Site& AddSite(model::SiteOptions options);
  void Start(Site& site);
  void Kill(Site& site);
  void StartCoordinator();
  void KillCoordinator();

  // Null while it is dead. Call Announce after changing it.
  coordinator::Coordinator* coordinator() { return coordinator_.get(); }
  void Announce();
  bool Running() const;  // Whether it is up, and has a job that is running.

  Host& coordinator_host() { return coordinator_host_; }
  std::deque<Site>& sites() { return sites_; }
  Relay& relay() { return relay_; }
  Ways& ways() { return ways_; }
  const RelayAudit& relay_audit() const { return relay_audit_; }
  uint64_t tokens_sent() const { return tokens_sent_; }
  const std::string& violation() const { return violation_; }  // The first; empty for none.

  int replays() const { return replays_; }

  Planted planted;
  std::optional<MaskAudit> masks;       // If set, agents have keys.
  std::function<void(Site&)> on_token;  // Called once a site has taken a token or a branch.

 private:
  void Work(Site& site, const Action& action);
  void Pump(Site& site);
  void Send(Site& site, const protocol::Node::Call& call);
  absl::StatusOr<v1::TokenReceipt> Deliver(Site& site, v1::Token token, const std::string& sender,
                                           bool relayed);
  void Audit(Site& site, const protocol::Node::Call& call);
  void AuditSums(Site& site, const v1::Token& sums, const std::string& to);
  bool UsesRelay(const Site& site) const;
  void HangUpIfLost(Site& site, const absl::Status& synced);
  void Sync(Site& site, uint64_t version);
  void Report(Site& site, const v1::Outcome& outcome);
  void Tick();
  void Violate(const std::string& what);
  Logger LoggerFor(const std::string& who) const;

  World& world_;
  coordinator::Coordinator::Options options_;
  bool verbose_;
  std::deque<Site> sites_;
  Host coordinator_host_;
  std::unique_ptr<coordinator::Coordinator> coordinator_;
  Relay relay_;
  Ways ways_;
  RelayAudit relay_audit_;
  uint64_t announced_ = 0;
  std::vector<Action> held_;                     // Sync calls that wait for news.
  std::map<std::string, uint64_t> walk_tokens_;  // Their hashes, by task, epoch and hop.
  uint64_t tokens_sent_ = 0;
  int replays_ = 0;
  std::string violation_;
};

}  // namespace walkman::testing
