#include "agent/protocol/fork_plan.h"

#include <algorithm>
#include <cmath>
#include <list>
#include <map>

namespace walkman::protocol {
namespace {

// A call costs its maker about a tenth of a millisecond, so this many cost one slow hop.
constexpr int kMostWays = 128;
constexpr int kFewestWays = 4;
constexpr size_t kMostSumsBytes = 4 << 20;  // That meet at one site.

struct Tree {
  int root = 0;
  std::vector<int> parents;  // -1 for the root, and for those that are not in it.
  std::vector<int> times;    // Hops until each is reached, with waves; -1 if it is not.
  std::vector<int> levels;   // The same without.
  std::vector<int> order;    // In which they were reached.
};

// The sites that take part, and the arcs that work.
class Ground {
 public:
  // Only a complete graph can do without the sites that have answered: elsewhere they relay.
  Ground(const solver::Graph& graph, const solver::Visited& answered, const ForkRequest& request)
      : graph_(graph), down_(request.down) {
    for (int k = 0; k < graph.size(); ++k) {
      const bool needed = !answered.Has(k) || k == request.holder || k == request.closer;
      if (needed || !graph.complete() || !down_.empty()) members_.push_back(k);
    }
    if (graph.complete()) return;
    sources_.resize(graph.size());
    for (int from = 0; from < graph.size(); ++from) {
      for (int k = 0; k < graph.Degree(from); ++k) {
        sources_[graph.Neighbor(from, k).to].push_back(from);
      }
    }
  }

  bool Works(int from, int to) const { return !solver::IsDown(down_, from, to); }

  // Breadth first from `root`, along the arcs or, if `inward`, against them.
  std::optional<Tree> Grow(int root, bool inward, int ways) const {
    const std::vector<int> none(graph_.size(), -1);
    Tree tree{root, none, none, none, {root}};
    tree.times[root] = tree.levels[root] = 0;
    std::list<int> unclaimed(members_.begin(), members_.end());
    unclaimed.remove(root);
    std::vector<int> cursors(graph_.size(), 0);
    std::multimap<int, int> agenda = {{0, root}};
    while (!agenda.empty() && tree.order.size() < members_.size()) {
      const auto [time, via] = *agenda.begin();
      agenda.erase(agenda.begin());
      int taken = 0;
      for (int next = 0; taken < ways; ++taken) {
        next = Claim(via, inward, tree, unclaimed, cursors[via]);
        if (next < 0) break;
        tree.parents[next] = via;
        tree.times[next] = time + 1;
        tree.levels[next] = tree.levels[via] + 1;
        tree.order.push_back(next);
        agenda.emplace(time + 1, next);
      }
      if (taken == ways) agenda.emplace(time + WaveDelay(ways, ways), via);
    }
    return tree.order.size() == members_.size() ? std::optional(std::move(tree)) : std::nullopt;
  }

  // Whether sums can come back the way the question went.
  bool Mirrors(const Tree& tree) const {
    return std::ranges::all_of(tree.order, [&](int k) {
      const int parent = tree.parents[k];
      return parent < 0 || (graph_.HasArc(k, parent) && Works(k, parent));
    });
  }

 private:
  // A neighbour of `via` that is not yet in the tree, or -1.
  int Claim(int via, bool inward, const Tree& tree, std::list<int>& unclaimed, int& cursor) const {
    const auto usable = [&](int k) { return inward ? Works(k, via) : Works(via, k); };
    if (graph_.complete()) {
      const auto found = std::ranges::find_if(unclaimed, usable);
      if (found == unclaimed.end()) return -1;
      const int next = *found;
      unclaimed.erase(found);
      return next;
    }
    while (cursor < (inward ? std::ssize(sources_[via]) : graph_.Degree(via))) {
      const int next = inward ? sources_[via][cursor] : graph_.Neighbor(via, cursor).to;
      ++cursor;
      if (tree.times[next] < 0 && usable(next)) return next;
    }
    return -1;
  }

  const solver::Graph& graph_;
  const solver::DownArcs& down_;
  std::vector<int> members_;
  std::vector<std::vector<int>> sources_;  // Of the arcs into each; empty for a complete graph.
};

int DepthThrough(const Tree& out, const Tree& in) {
  int depth = 0;
  for (const int k : out.order) depth = std::max(depth, out.times[k] + in.levels[k]);
  return depth;
}

// The holder; and on a sparse graph the site furthest from it, and the one halfway there.
std::vector<int> LikelyClosers(const solver::Graph& graph, const Tree& out) {
  if (graph.complete()) return {out.root};
  const int far = *std::ranges::max_element(out.order, {}, [&](int k) { return out.levels[k]; });
  int middle = far;
  while (2 * out.levels[middle] > out.levels[far]) middle = out.parents[middle];
  return {out.root, far, middle};
}

ForkPlan Describe(const Tree& out, const Tree& in, const solver::Visited& answered) {
  std::vector<std::vector<int>> branches(out.parents.size());
  std::vector<int> awaits(out.parents.size(), 0);
  for (const int k : out.order) {
    if (out.parents[k] >= 0) branches[out.parents[k]].push_back(k);
    if (in.parents[k] >= 0) ++awaits[in.parents[k]];
  }
  ForkPlan plan;
  plan.depth = DepthThrough(out, in);
  for (std::vector<int> stack = {out.root}; !stack.empty();) {
    const int k = stack.back();
    stack.pop_back();
    stack.insert(stack.end(), branches[k].rbegin(), branches[k].rend());
    v1::Fork::Stop& stop = *plan.stops.Add();
    stop.set_agent(k);
    stop.set_branches(branches[k].size());
    stop.set_gather_at(k == in.root ? k : in.parents[k]);
    stop.set_awaits(awaits[k]);
    stop.set_answered(answered.Has(k));
    plan.tokens += branches[k].empty() ? 1 : 0;
  }
  return plan;
}

}  // namespace

std::optional<ForkPlan> PlanFork(const solver::Graph& graph, const solver::Visited& answered,
                                 const ForkRequest& request) {
  const Ground ground(graph, answered, request);
  const std::optional<Tree> out = ground.Grow(request.holder, false, request.ways);
  if (!out) return std::nullopt;
  std::optional<Tree> best;
  for (const int closer :
       request.closer ? std::vector{*request.closer} : LikelyClosers(graph, *out)) {
    std::optional<Tree> in =
        closer == out->root && ground.Mirrors(*out)
            ? out
            : ground.Grow(closer, true, graph.complete() ? request.ways : graph.size());
    if (in && (!best || DepthThrough(*out, *in) < DepthThrough(*out, *best))) best = std::move(in);
  }
  return best ? std::optional(Describe(*out, *best, answered)) : std::nullopt;
}

int ChooseWays(const solver::Graph& graph, size_t sums_bytes) {
  const auto most = static_cast<int>(
      std::clamp<size_t>(kMostSumsBytes / (sums_bytes + 1), kFewestWays, kMostWays));
  const int others = graph.size() - 1;
  if (!graph.complete() || others <= most) return most;
  const double levels = std::ceil(std::log(others) / std::log(most));
  return std::min(most, static_cast<int>(std::ceil(std::pow(others, 1 / levels))));
}

std::vector<int> BranchesIn(const Stops& stops) {
  if (stops.empty()) return {};
  std::vector<int> starts = {1};
  for (uint32_t branch = 0; branch < stops[0].branches(); ++branch) {
    int next = starts.back();
    for (int64_t open = 1; open > 0; open += int64_t{stops[next++].branches()} - 1) {
      if (next == stops.size()) return {};
    }
    starts.push_back(next);
  }
  return starts.back() == stops.size() ? starts : std::vector<int>();
}

}  // namespace walkman::protocol
