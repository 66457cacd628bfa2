// The two trees of a forked sweep: one along which the question spreads from its holder, and one
// along which the sums gather at the site that closes the sweep. Both use only the graph's arcs.
//
// Where links work both ways the sums mostly come back the way the question went. On a ring they do
// better to go on, and meet on the far side.
#pragma once

#include <optional>
#include <span>
#include <vector>

#include "solver/walk.h"
#include "walkman/v1/token.pb.h"

namespace walkman::protocol {

using Stops = google::protobuf::RepeatedPtrField<v1::Fork::Stop>;

struct ForkPlan {
  Stops stops;     // As Fork.stops, from the holder.
  int depth = 0;   // Hops one after another, until the sweep closes.
  int tokens = 0;  // The branches that fork no further.
};

struct ForkRequest {
  int holder = 0;
  std::optional<int> closer = {};  // Otherwise the one that closes the sweep soonest.
  int ways = 2;                    // A site with more branches than this asks them in waves.
  solver::DownArcs down = {};
};

// The hops by which a site's branch of this rank lags its first, since a wave waits for receipts.
inline int WaveDelay(int rank, int ways) { return 2 * (rank / ways); }

// Returns nothing if the arcs that are down leave some site out of reach.
std::optional<ForkPlan> PlanFork(const solver::Graph& graph, const solver::Visited& answered,
                                 const ForkRequest& request);

// As many ways as make the fewest levels, within what one site can take in of sums of this size.
int ChooseWays(const solver::Graph& graph, size_t sums_bytes);

// Where in `stops` each branch of the first begins, and then where the last ends. Empty if they are
// not exactly one tree.
std::vector<int> BranchesIn(const Stops& stops);

}  // namespace walkman::protocol
