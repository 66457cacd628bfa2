#include "solver/walk.h"

#include <algorithm>
#include <bit>

namespace walkman::solver {
namespace {

// Draws among the working arcs out of `from` whose end is `wanted`, by weight; -1 if there is none.
template <typename Wanted>
int DrawArc(const Graph& graph, int from, const DownArcs& down, Random& random, Wanted wanted) {
  const int degree = graph.Degree(from);
  const auto usable = [&](int to) { return wanted(to) && !IsDown(down, from, to); };
  // Guessing finds one in a few tries for most of a sweep, however large the graph.
  for (int guess = 0; graph.complete() && guess < degree; ++guess) {
    const int to = graph.Neighbor(from, random.Below(degree)).to;
    if (usable(to)) return to;
  }
  int chosen = -1;
  double total = 0;
  for (int k = 0; k < degree; ++k) {
    const Arc arc = graph.Neighbor(from, k);
    if (!usable(arc.to)) continue;
    total += arc.weight;
    if (random.Uniform() * total < arc.weight) chosen = arc.to;
  }
  return chosen;
}

}  // namespace

bool Visited::All() const {
  const size_t whole = size_ / 8;
  if (bytes_.find_first_not_of('\xff') < whole) return false;
  for (int agent = size_ / 8 * 8; agent < size_; ++agent) {
    if (!Has(agent)) return false;
  }
  return true;
}

int Visited::Count() const {
  int count = 0;
  for (const char byte : bytes_) count += std::popcount(static_cast<unsigned char>(byte));
  return count;
}

int UsualSuccessor(const Graph& graph, int from, uint64_t seed) {
  if (!graph.complete()) return -1;
  // Each agent has a random place on a circle, on which subtraction wraps.
  const uint64_t own = Random(seed, from).Next();
  std::pair<uint64_t, int> nearest = {UINT64_MAX, -1};
  for (int to = 0; to < graph.size(); ++to) {
    if (to != from) nearest = std::min(nearest, {Random(seed, to).Next() - own, to});
  }
  return nearest.second;
}

std::vector<int> UsualSuccessors(const Graph& graph, uint64_t seed) {
  std::vector<int> successors(graph.size(), -1);
  if (!graph.complete() || graph.size() == 1) return successors;
  std::vector<std::pair<uint64_t, int>> circle(graph.size());
  for (int k = 0; k < graph.size(); ++k) circle[k] = {Random(seed, k).Next(), k};
  std::ranges::sort(circle);
  for (int k = 0; k < graph.size(); ++k) {
    successors[circle[k].second] = circle[(k + 1) % graph.size()].second;
  }
  return successors;
}

int NextInSweep(const Graph& graph, int from, const Visited& visited, const DownArcs& down,
                Random& random, int usual) {
  if (usual >= 0 && !visited.Has(usual) && !IsDown(down, from, usual)) return usual;
  const int direct = DrawArc(graph, from, down, random, [&](int to) { return !visited.Has(to); });
  if (direct >= 0) return direct;

  // Breadth first, remembering for each agent the first step of a shortest way to it.
  std::vector<int> first_step(graph.size(), -1);
  first_step[from] = from;
  for (std::vector<int> level = {from}; !level.empty();) {
    std::vector<int> next;
    std::vector<int> found;
    for (int k = static_cast<int>(level.size()); k > 1; --k) {
      std::swap(level[k - 1], level[random.Below(k)]);
    }
    for (const int via : level) {
      for (int k = 0; k < graph.Degree(via); ++k) {
        const int to = graph.Neighbor(via, k).to;
        if (first_step[to] >= 0 || IsDown(down, via, to)) continue;
        first_step[to] = via == from ? to : first_step[via];
        (visited.Has(to) ? next : found).push_back(to);
      }
    }
    if (!found.empty()) return first_step[found[random.Below(static_cast<int>(found.size()))]];
    level = std::move(next);
  }
  return -1;
}

std::vector<double> StepChances(const Graph& graph, Walk walk, int from) {
  double divisor = graph.WeightOut(from);
  for (int agent = 0; walk == Walk::kMaxDegree && agent < graph.size(); ++agent) {
    divisor = std::max(divisor, graph.WeightOut(agent));
  }
  std::vector<double> chances(graph.Degree(from));
  for (int k = 0; k < graph.Degree(from); ++k) {
    const Arc arc = graph.Neighbor(from, k);
    chances[k] = arc.weight /
                 (walk == Walk::kMetropolis ? std::max(divisor, graph.WeightOut(arc.to)) : divisor);
  }
  return chances;
}

int NextInChain(const Graph& graph, Walk walk, int from, const DownArcs& down, Random& random) {
  const int any = DrawArc(graph, from, down, random, [](int) { return true; });
  // On a complete graph the three chains are the same.
  if (any < 0 || walk == Walk::kUniform || graph.complete()) return any;
  double left = random.Uniform();
  const std::vector<double> chances = StepChances(graph, walk, from);
  for (int k = 0; k < graph.Degree(from); ++k) {
    left -= chances[k];
    const int to = graph.Neighbor(from, k).to;
    if (left < 0) return IsDown(down, from, to) ? any : to;
  }
  return from;
}

}  // namespace walkman::solver
