// Simulated time, processes, disks and links. One seed decides everything that happens.
#pragma once

#include <functional>
#include <map>
#include <memory>
#include <set>
#include <string_view>

#include "base/clock.h"
#include "base/storage.h"
#include "solver/random.h"

namespace walkman::testing {

using Action = std::function<void()>;

class Disk final : public MemoryStorage {
 public:
  bool full = false;

 private:
  absl::Status Write(const std::string& name, const std::string& bytes) override {
    return full ? absl::InternalError("no space left") : MemoryStorage::Write(name, bytes);
  }
};

// A machine and the process on it. It is also that process's clock.
struct Host final : Clock {
  explicit Host(const double& world_time) : now(world_time) {}
  double Steady() const override { return now + boot; }
  double Wall() const override { return 1e9 + now + skew; }
  double Busy() const override { return busy += effort; }

  const double& now;
  double boot = 0;
  double skew = 0;
  double effort = 0;  // The processor time that anything timed seems to take.
  mutable double busy = 0;
  Disk disk;
  uint64_t life = 0;  // 0 while no process runs.
  double frozen_until = 0;
};

class World {
 public:
  using Answer = std::function<void(const absl::Status&)>;
  // Runs at the callee, which answers now or later.
  using Request = std::function<void(const Answer&)>;

  explicit World(uint64_t seed) : random_(seed, 3) {}

  const double& now() const { return now_; }
  solver::Random& random() { return random_; }
  bool Chance(double p) { return random_.Uniform() < p; }
  double Delay();  // Of one message on one link.

  // Records that something happened, so that a test can show that its seeds bring it about.
  void Note(std::string_view event) { events_.insert(event); }
  const std::set<std::string_view>& events() const { return events_; }

  void After(double seconds, Action action) { agenda_.emplace(now_ + seconds, std::move(action)); }

  // Runs in the host's present process: never if that has died, and late if it is frozen.
  void After(double seconds, Host& host, Action action);

  // `done` runs exactly once, unless the caller dies. `to` may be null: nobody has the address.
  void Call(Host& from, Host* to, double deadline, const Request& request, const Answer& done);

  // Returns false if `seconds` pass first.
  bool RunUntil(const std::function<bool()>& finished, double seconds);

  // The chances that a message is lost, is held up for seconds, or arrives twice.
  double loss = 0;
  double lateness = 0;
  double duplication = 0;
  std::multiset<std::pair<const Host*, const Host*>> cuts;  // One way each.

 private:
  void Transmit(const Host& from, const Host& to, const Action& arrive);

  double now_ = 0;
  solver::Random random_;
  std::multimap<double, Action> agenda_;
  std::set<std::string_view> events_;  // Literals.
};

}  // namespace walkman::testing
