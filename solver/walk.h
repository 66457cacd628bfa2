// How the holder of the token draws the next agent.
#pragma once

#include <algorithm>
#include <string>
#include <utility>
#include <vector>

#include "solver/graph.h"
#include "solver/random.h"

namespace walkman::solver {

enum class Walk { kSweep, kUniform, kMaxDegree, kMetropolis };

// One bit an agent, kept in bytes that someone else owns, such as the token.
class Visited {
 public:
  // Resizes `bytes` to fit.
  Visited(std::string& bytes, int size) : bytes_(bytes), size_(size) {
    bytes_.resize((size + 7) / 8);
  }

  bool Has(int agent) const { return ((bytes_[agent / 8] >> (agent % 8)) & 1) != 0; }
  void Add(int agent) { bytes_[agent / 8] = static_cast<char>(bytes_[agent / 8] | 1 << agent % 8); }
  void Remove(int agent) {
    bytes_[agent / 8] = static_cast<char>(bytes_[agent / 8] & ~(1 << agent % 8));
  }
  void Clear() { bytes_.assign(bytes_.size(), 0); }
  bool All() const;
  int Count() const;

 private:
  std::string& bytes_;
  int size_;
};

// Arcs (from, to) found not to work.
using DownArcs = std::vector<std::pair<int, int>>;

inline bool IsDown(const DownArcs& down, int from, int to) {
  return std::ranges::find(down, std::pair(from, to)) != down.end();
}

// On a complete graph, who follows `from` in an order that all agents draw alike from the seed;
// else -1. Sweeps keep to that order because a new connection costs as much as four hops or more.
int UsualSuccessor(const Graph& graph, int from, uint64_t seed);

// The same for every agent, in far less time than one by one.
std::vector<int> UsualSuccessors(const Graph& graph, uint64_t seed);

// A neighbour not yet visited, `usual` for choice, else one on a shortest way to an agent that is
// not; -1 if the down arcs leave no such way.
int NextInSweep(const Graph& graph, int from, const Visited& visited, const DownArcs& down,
                Random& random, int usual = -1);

// The chance that a walk other than the sweep takes each arc out of `from`, in the order of
// Graph::Neighbor. With what is left of 1 it stays.
std::vector<double> StepChances(const Graph& graph, Walk walk, int from);

// One step of a walk other than the sweep. May return `from`; -1 if all its arcs are down.
int NextInChain(const Graph& graph, Walk walk, int from, const DownArcs& down, Random& random);

}  // namespace walkman::solver
