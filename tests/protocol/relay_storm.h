// The relay's part of a scenario: who can reach whom, and the faults that only it can have.
#pragma once

#include "protocol/cluster.h"

namespace walkman::testing {

class RelayStorm {
 public:
  // Draws who only dials out, the firewalls, and who is of a release without the relay. Sites past
  // `agents` are spares.
  RelayStorm(World& world, Cluster& cluster, int agents);

  // A site that has died may come back with other flags, or of another release.
  void Reinstall(Cluster::Site& site);

  void Strike(Cluster::Site& site, double seconds);

  // Whether this may be why the job was refused, or ended as BAD_INPUT.
  bool Excuses(const std::string& message) const;
  bool doomed() const { return doomed_; }  // The job must be refused, or end so.
  bool all_dial_out() const { return layout_ == kAllDialOut; }

 private:
  enum Layout { kAllDialOut, kSomeDialOut, kAllListen };

  void Wall(const Cluster::Site& from, const Cluster::Site& to, double seconds);
  void WallIn(const Cluster::Site& site, double seconds);

  World& world_;
  Cluster& cluster_;
  const Layout layout_;
  const Cluster::Site* veteran_ = nullptr;  // It never has the relay.
  bool mixed_ = false;                      // Some process may lack the relay.
  bool doomed_ = false;
};

}  // namespace walkman::testing
