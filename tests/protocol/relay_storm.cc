#include "protocol/relay_storm.h"

#include <algorithm>

#include "network/members.h"

namespace walkman::testing {
namespace {

constexpr double kLongestWall = 20;  // Of those that come down.

bool DialsOut(const Cluster::Site& site) { return network::IsRelayAddress(site.address); }

}  // namespace

RelayStorm::RelayStorm(World& world, Cluster& cluster, int agents)
    : world_(world), cluster_(cluster), layout_(static_cast<Layout>(world.random().Below(3))) {
  std::deque<Cluster::Site>& sites = cluster.sites();
  mixed_ = layout_ != kAllDialOut && world.Chance(0.4);
  if (mixed_ && world.Chance(0.6)) {
    Cluster::Site& site = sites[world.random().Below(agents)];
    site.has_relay = false;
    veteran_ = &site;
  }
  for (Cluster::Site& site : sites) {
    if (layout_ == kAllDialOut || (layout_ == kSomeDialOut && site.has_relay && world.Chance(0.5)))
      site.address = network::RelayAddress(site.options.name);
  }
  doomed_ = veteran_ != nullptr && std::any_of(sites.begin(), sites.begin() + agents, DialsOut);
  if (world.Chance(0.6)) cluster.ways().slowness = 0.2 * world.random().Uniform();
  const double walled = mixed_ || world.Chance(0.7) ? world.random().Uniform() : 0;
  for (const Cluster::Site& from : sites) {
    for (const Cluster::Site& to : sites) {
      if (world.Chance(walled)) Wall(from, to, kLongestWall * world.random().Uniform());
    }
  }
}

// Half of them stay for good, unless the job might then have no way round.
void RelayStorm::Wall(const Cluster::Site& from, const Cluster::Site& to, double seconds) {
  auto& walls = cluster_.ways().walls;
  const auto wall = walls.emplace(from.options.name, to.options.name);
  if (!mixed_ && world_.Chance(0.5)) return;
  world_.After(seconds, [this, &walls, wall] {
    if (cluster_.Running()) world_.Note("a firewall came down in mid-job");
    walls.erase(wall);
  });
}

void RelayStorm::WallIn(const Cluster::Site& site, double seconds) {
  if (cluster_.Running()) world_.Note("a firewall went up in mid-job");
  const bool both_ways = world_.Chance(0.5);
  for (const Cluster::Site& other : cluster_.sites()) {
    Wall(other, site, seconds);
    if (both_ways) Wall(site, other, seconds);
  }
}

void RelayStorm::Reinstall(Cluster::Site& site) {
  const bool switches = layout_ == kSomeDialOut && !mixed_ && world_.Chance(0.3);
  if (DialsOut(site) != switches) {
    site.address = network::RelayAddress(site.options.name);
  } else if (switches) {
    site.address = site.options.name + ":2";
  }
  if (!mixed_ || DialsOut(site)) {
    site.thorough = true;
  } else if (&site != veteran_) {
    site.has_relay = world_.Chance(0.5);
  }
}

void RelayStorm::Strike(Cluster::Site& site, double seconds) {
  Relay& relay = cluster_.relay();
  if (layout_ != kAllDialOut && world_.Chance(0.3)) return WallIn(site, seconds);
  if (world_.Chance(0.6)) return relay.Drop(site.options.name, world_.Chance(0.5) ? 0 : seconds);
  relay.Stall(site.options.name, world_.Chance(0.6) ? Relay::kStallSeconds : seconds);
}

bool RelayStorm::Excuses(const std::string& message) const {
  return mixed_ && message.starts_with("only the relay leads to") &&
         std::ranges::any_of(cluster_.sites(), DialsOut);
}

}  // namespace walkman::testing
