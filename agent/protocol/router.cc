#include "agent/protocol/router.h"

#include <algorithm>

namespace walkman::protocol {
namespace {

absl::Status Malformed(const char* what) { return BadInput("the token's ", what, " is malformed"); }

solver::Walk WalkOf(const v1::Job& job) {
  switch (job.walk()) {
    case v1::Job::SWEEP:
      return solver::Walk::kSweep;
    case v1::Job::UNIFORM:
      return solver::Walk::kUniform;
    case v1::Job::MAX_DEGREE:
      return solver::Walk::kMaxDegree;
    case v1::Job::METROPOLIS:
      return solver::Walk::kMetropolis;
    default:
      return job.plain() ? solver::Walk::kUniform : solver::Walk::kSweep;
  }
}

}  // namespace

absl::Status CheckEnvelope(const v1::Token& token, int agents) {
  const auto known = [&](uint32_t agent) { return agent < static_cast<uint32_t>(agents); };
  constexpr uint64_t kMaxCount = uint64_t{1} << 62;  // So that no sum of two overflows.
  if (token.phase_case() == v1::Token::PHASE_NOT_SET) return Malformed("phase");
  if (!known(token.sender())) return Malformed("sender");
  if (!known(token.epoch().founder()) || token.epoch().number() == 0 ||
      token.epoch().number() > kMaxCount) {
    return Malformed("epoch");
  }
  const v1::Fork& fork = token.fork();
  if (token.hop() == 0 ||
      std::max({token.hop(), token.earlier_hops(), fork.hops(), fork.depth()}) > kMaxCount) {
    return Malformed("hop");
  }
  if (!known(token.closer())) return Malformed("closer");
  if (std::ssize(token.visited()) != (token.has_fork() ? 0 : (agents + 7) / 8)) {
    return Malformed("list of visited agents");
  }
  const bool arcs_known = std::ranges::all_of(token.down(), [&](const v1::Token::Down& arc) {
    return known(arc.from()) && known(arc.to());
  });
  if (token.down_size() > kMaxDownArcs || !arcs_known) return Malformed("list of links down");
  return absl::OkStatus();
}

solver::DownArcs DownIn(const v1::Token& token) {
  solver::DownArcs down;
  down.reserve(token.down_size());
  for (const v1::Token::Down& arc : token.down()) down.emplace_back(arc.from(), arc.to());
  return down;
}

Router::Router(const solver::Graph& graph, int self, const v1::Job& job, const v1::Task& task,
               std::optional<int> usual)
    : graph_(graph),
      self_(self),
      seed_(job.seed() + task.fold()),
      walk_(WalkOf(job)),
      usual_successor_(usual ? *usual : solver::UsualSuccessor(graph, self, job.seed())) {}

solver::Random Router::RandomFor(const v1::Token& token) const {
  return {seed_, token.earlier_hops() + token.hop()};
}

int Router::Sweep(v1::Token& token) const {
  solver::Random random = RandomFor(token);
  return Draw(token, *token.mutable_visited(), solver::Walk::kSweep, random);
}

int Router::Toward(v1::Token& token, int agent) const {
  std::string others = token.visited();
  solver::Visited(others, graph_.size()).Remove(agent);
  solver::Random random = RandomFor(token);
  return Draw(token, others, solver::Walk::kSweep, random);
}

int Router::Walk(v1::Token& token, solver::Random& random, bool must_leave) const {
  std::string& visited = *token.mutable_visited();
  const int next = Draw(token, visited, walk_, random);
  return next == self_ && must_leave ? Draw(token, visited, solver::Walk::kUniform, random) : next;
}

int Router::Draw(v1::Token& token, std::string& visited, solver::Walk walk,
                 solver::Random& random) const {
  if (graph_.size() == 1) return self_;
  const solver::Visited passed(visited, graph_.size());
  solver::DownArcs down = DownIn(token);
  const auto draw = [&] {
    return walk == solver::Walk::kSweep
               ? solver::NextInSweep(graph_, self_, passed, down, random, usual_successor_)
               : solver::NextInChain(graph_, walk, self_, down, random);
  };
  if (const int next = draw(); next >= 0) return next;
  // No way round is left, so try the links again; some may have mended.
  token.clear_down();
  down.clear();
  return draw();
}

}  // namespace walkman::protocol
