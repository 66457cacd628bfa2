#pragma once

#include <map>
#include <set>

#include "agent/protocol/carrier.h"
#include "agent/protocol/fork_plan.h"

namespace walkman::protocol {

// A hop that takes this long is worth saving even among a few sites.
constexpr double kSlowHopSeconds = 0.002;

// Takes tokens through one agent as its Carrier does, but forks a sweep that would be slow, and
// does this site's part in the forks of others. Like the Carrier, it knows nothing of faults.
//
// A site's sums leave it once, after it has heard once from each site that it awaits. The site that
// closes the sweep counts the answers too.
class Forker final : private Carrier::Watcher {
 public:
  struct Parcel {
    v1::Token token;
    int to = 0;
  };
  using Parcels = std::vector<Parcel>;  // None while the site waits.
  using Move = std::variant<Parcels, Carrier::Restart, v1::Outcome>;

  // The carrier and the graph must outlive this. `pace` is in seconds.
  Forker(Carrier& carrier, const solver::Graph& graph, int self, double pace, uint32_t nonce);

  // The one-way time of this agent's links, as far as that is known.
  void set_link_seconds(double seconds) { link_seconds_ = seconds; }

  // Refuses a token whose fork is malformed or leaves the graph, or whose question is malformed.
  absl::Status Check(const v1::Token& token) const;

  // Whether a branch of the newest fork seen here has nothing new.
  bool IsRepeat(const v1::Token& branch) const;

  // Takes a checked token, whole or a branch.
  Move Take(v1::Token token);

  // A site passes a question on before it answers. Call Answer once those parcels have left.
  bool answer_due() const { return sweep_ && sweep_->own && !sweep_->answered; }
  Move Answer();

  // Whether it has had the question of a fork, and has yet to part with its sums.
  bool open() const { return sweep_ && sweep_->own; }

  // How many branches the newest fork has, if it began here; else 0.
  int tokens() const { return sweep_ ? sweep_->tokens : 0; }

  void Forget() { sweep_.reset(); }

 private:
  // The newest fork seen here.
  struct Sweep {
    uint64_t hop = 0;
    uint32_t nonce = 0;
    int tokens = 0;
    bool asked = false;
    bool answered = false;
    v1::Fork::Stop stop = {};
    std::optional<v1::Token> own = {};  // The question and the sums so far, while it is open.
    std::set<uint32_t> heard = {};
    // By sender. Merged in that order, so that rounding does not depend on who was quickest.
    std::map<uint32_t, v1::Token> unmerged = {};
    size_t unmerged_bytes = 0;
  };

  bool TakesOver(v1::Token& token) override;
  void Answered(v1::Token& token, double seconds) override;

  // A whole token: passes it on, or forks it by plan_.
  Move Carry(v1::Token token);

  // Passes on the question of a token whose first stop is this site's, and keeps the rest.
  Move Spread(v1::Token token);

  // Merges what has come and, if that is all, parts with the sums or closes the sweep.
  Move Gather();
  Move Close(v1::Token token);

  Carrier& carrier_;
  const solver::Graph& graph_;
  int self_;
  double pace_;
  uint32_t nonce_;
  double link_seconds_ = 0;
  int ways_ = 0;  // Of plan_.
  std::optional<ForkPlan> plan_;
  std::optional<Sweep> sweep_;
};

inline bool CarriesSums(const v1::Token& token) {
  return token.has_fork() && token.fork().stops().empty();
}

}  // namespace walkman::protocol
