#include "agent/protocol/forker.h"

#include <algorithm>

namespace walkman::protocol {
namespace {

// Even quick hops add up to a wait that a person notices, among several hundred sites.
constexpr double kLeastHopSeconds = 150e-6;
constexpr double kSlowSweepSeconds = 0.1;

// A site's sums are slow if they take this long, and the other sites' would take the second figure.
constexpr double kSlowSumsSeconds = 0.005;
constexpr double kSlowOthersSeconds = 0.02;

constexpr size_t kMostUnmergedBytes = 64 << 20;

}  // namespace

Forker::Forker(Carrier& carrier, const solver::Graph& graph, int self, double pace, uint32_t nonce)
    : carrier_(carrier), graph_(graph), self_(self), pace_(pace), nonce_(nonce) {}

absl::Status Forker::Check(const v1::Token& token) const {
  if (!token.has_fork()) return carrier_.Check(token);
  const auto malformed = [] { return BadInput("the token's fork is malformed"); };
  const v1::Fork& fork = token.fork();
  const auto agents = static_cast<uint32_t>(graph_.size());
  if (token.has_walk() || fork.answers() > agents || fork.stops_size() > graph_.size()) {
    return malformed();
  }
  if (CarriesSums(token)) return absl::OkStatus();  // Merge checks them.
  const auto reaches = [&](uint32_t agent) {
    return agent < agents && graph_.HasArc(self_, static_cast<int>(agent));
  };
  const std::vector<int> starts = BranchesIn(fork.stops());
  const v1::Fork::Stop& own = fork.stops(0);
  const bool sound = !starts.empty() && fork.ways() >= 2 && fork.ways() <= INT_MAX &&
                     std::cmp_equal(own.agent(), self_) && own.awaits() < agents &&
                     (own.gather_at() == own.agent() || reaches(own.gather_at())) &&
                     std::all_of(starts.begin(), starts.end() - 1,
                                 [&](int start) { return reaches(fork.stops(start).agent()); });
  return sound ? carrier_.Check(token) : malformed();
}

bool Forker::IsRepeat(const v1::Token& branch) const {
  if (!sweep_ || sweep_->hop != branch.hop()) return true;
  if (sweep_->nonce != branch.fork().nonce()) return false;
  if (!CarriesSums(branch)) return sweep_->asked;
  return sweep_->heard.contains(branch.sender()) || (sweep_->asked && !sweep_->own);
}

bool Forker::TakesOver(v1::Token& token) {
  const int given = carrier_.work().ways();
  const int agents = graph_.size();
  const double hop = std::max(pace_ + link_seconds_, kLeastHopSeconds);
  if (given == 0 && token.slow() == v1::Token::NOTHING &&
      (hop >= kSlowHopSeconds || hop * (agents - 1) >= kSlowSweepSeconds)) {
    token.set_slow(v1::Token::LINKS);
  }
  if (given == 1 || (given == 0 && token.slow() == v1::Token::NOTHING)) return false;
  // A fork takes up to two hops a site, and the last sweep before the limit is one token's.
  if (carrier_.hops_left() < uint64_t{3} * agents) return false;
  const solver::Visited visited(*token.mutable_visited(), agents);
  const int left = agents - visited.Count();
  if (left < 2) return false;

  ways_ = given != 0 ? given : ChooseWays(graph_, carrier_.work().SumsSize(token));
  const std::optional<int> closer =
      token.has_closer() ? std::optional<int>(token.closer()) : std::nullopt;
  plan_ = PlanFork(graph_, visited, {self_, closer, ways_, DownIn(token)});
  const int alone = left - (visited.Has(self_) ? 0 : 1) + (closer ? 1 : 0);
  return plan_ && (given != 0 || token.slow() == v1::Token::SUMS || plan_->depth < alone);
}

void Forker::Answered(v1::Token& token, double seconds) {
  if (carrier_.work().ways() == 0 && seconds >= kSlowSumsSeconds &&
      seconds * (graph_.size() - 1) >= kSlowOthersSeconds) {
    token.set_slow(v1::Token::SUMS);
  }
}

Forker::Move Forker::Take(v1::Token token) {
  if (!token.has_fork()) {
    sweep_.reset();
    return Carry(std::move(token));
  }
  v1::Fork& fork = *token.mutable_fork();
  if (!sweep_ || sweep_->hop != token.hop()) sweep_ = Sweep{token.hop(), fork.nonce()};
  if (sweep_->nonce != fork.nonce()) return Carrier::Restart{};
  const size_t size = token.ByteSizeLong();
  if (CarriesSums(token)) {
    const uint32_t sender = token.sender();
    fork.set_bytes(fork.bytes() + size);
    sweep_->heard.insert(sender);
    sweep_->unmerged_bytes += size;
    sweep_->unmerged.emplace(sender, std::move(token));
    return Gather();
  }
  if (!carrier_.Follow(token)) return Carrier::Restart{};
  fork.set_answers(0);
  fork.set_hops(1);
  fork.set_bytes(size);
  return Spread(std::move(token));
}

Forker::Move Forker::Carry(v1::Token token) {
  if (std::optional<Carrier::Step> step = carrier_.Handle(token, this)) {
    if (std::holds_alternative<Carrier::Restart>(*step)) return Carrier::Restart{};
    if (auto* outcome = std::get_if<v1::Outcome>(&*step)) return std::move(*outcome);
    Parcels parcels;
    parcels.push_back({std::move(token), std::get<Carrier::Forward>(*step).to});
    return parcels;
  }
  v1::Fork& fork = *token.mutable_fork();
  fork.set_nonce(nonce_);
  fork.set_ways(ways_);
  fork.set_answers(solver::Visited(*token.mutable_visited(), graph_.size()).Count());
  fork.mutable_stops()->Swap(&plan_->stops);
  token.clear_visited();
  token.clear_closer();
  token.set_hop(token.hop() + 1);
  sweep_ = Sweep{token.hop(), nonce_, plan_->tokens};
  return Spread(std::move(token));
}

Forker::Move Forker::Spread(v1::Token token) {
  Stops stops;
  stops.Swap(token.mutable_fork()->mutable_stops());
  const int ways = static_cast<int>(token.fork().ways());
  token.mutable_fork()->clear_ways();
  token.mutable_fork()->clear_origin_life();
  token.set_sender(self_);
  const std::vector<int> starts = BranchesIn(stops);
  Parcels parcels(starts.size() - 1);
  v1::Token question;
  if (!parcels.empty()) carrier_.work().KeepQuestion(question = token);
  for (int rank = 0; rank < std::ssize(parcels); ++rank) {
    parcels[rank] = {question, static_cast<int>(stops[starts[rank]].agent())};
    v1::Fork& fork = *parcels[rank].token.mutable_fork();
    fork.Clear();
    fork.set_nonce(sweep_->nonce);
    fork.set_ways(ways);
    fork.set_depth(token.fork().depth() + 1 + WaveDelay(rank, ways));
    fork.mutable_stops()->Add(stops.begin() + starts[rank], stops.begin() + starts[rank + 1]);
  }
  sweep_->asked = true;
  sweep_->stop = stops[0];
  sweep_->own = std::move(token);
  if (parcels.empty()) return Answer();
  return parcels;
}

Forker::Move Forker::Answer() {
  sweep_->answered = true;
  if (!sweep_->stop.answered()) {
    v1::Token& own = *sweep_->own;
    if (std::optional<v1::Outcome> outcome = carrier_.Answer(own)) return *std::move(outcome);
    own.mutable_fork()->set_answers(own.fork().answers() + 1);
  }
  return Gather();
}

Forker::Move Forker::Gather() {
  Sweep& sweep = *sweep_;
  const bool all = sweep.heard.size() >= sweep.stop.awaits();
  if (!sweep.answered || !(all || sweep.unmerged_bytes > kMostUnmergedBytes)) return Parcels();
  v1::Token& own = *sweep.own;
  v1::Fork& fork = *own.mutable_fork();
  for (auto& [sender, part] : std::exchange(sweep.unmerged, {})) {
    fork.set_answers(fork.answers() + part.fork().answers());
    fork.set_hops(fork.hops() + part.fork().hops());
    fork.set_bytes(fork.bytes() + part.fork().bytes());
    fork.set_relayed_hops(fork.relayed_hops() + part.fork().relayed_hops());
    fork.set_depth(std::max(fork.depth(), part.fork().depth()));
    // In a survey, each site adds what it knows of earlier epochs.
    if (part.earlier_hops() > own.earlier_hops()) {
      own.set_earlier_hops(part.earlier_hops());
      own.set_relayed_hops(part.relayed_hops());
    }
    own.set_bytes(std::max(own.bytes(), part.bytes()));
    own.set_overlap(std::max(own.overlap(), part.overlap()));
    if (std::optional<v1::Outcome> outcome = carrier_.Merge(std::move(part), own)) {
      return *std::move(outcome);
    }
  }
  sweep.unmerged_bytes = 0;
  if (!all) return Parcels();

  const int to = static_cast<int>(sweep.stop.gather_at());
  if (to == self_) return Close(*std::exchange(sweep.own, std::nullopt));
  carrier_.work().KeepSums(own);
  own.clear_down();
  fork.set_hops(fork.hops() + 1);
  fork.set_depth(fork.depth() + 1);
  Parcels parcels;
  parcels.push_back({*std::exchange(sweep.own, std::nullopt), to});
  return parcels;
}

Forker::Move Forker::Close(v1::Token token) {
  const v1::Fork fork = token.fork();
  if (std::cmp_not_equal(fork.answers(), graph_.size()) || fork.hops() < 2) {
    return Carrier::Restart{};
  }
  token.clear_fork();
  token.set_hop(token.hop() - 1 + fork.hops());
  token.set_bytes(token.bytes() + fork.bytes());
  token.set_relayed_hops(token.relayed_hops() + fork.relayed_hops());
  token.set_overlap(token.overlap() + fork.hops() - std::min(fork.depth(), fork.hops()));
  solver::Visited visited(*token.mutable_visited(), graph_.size());
  for (int k = 0; k < graph_.size(); ++k) visited.Add(k);
  return Carry(std::move(token));
}

}  // namespace walkman::protocol
