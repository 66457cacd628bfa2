#pragma once

#include <cstdint>
#include <set>
#include <string>
#include <string_view>

namespace walkman::testing {

// Faults planted in the simulated network, to show that the checks can catch their like.
struct Planted {
  bool replays = false;            // A token that arrives twice passes the duplicate check.
  bool false_certificate = false;  // Agents are told of a far looser tolerance than the job's.
  bool stale_rows = false;         // A site whose file has changed goes on using the old one.
  bool counted_twice = false;      // A branch's sums arrive again as another site's.
  bool swapped_key = false;        // The coordinator gives out another key as site01's.
  bool mistaken_way = false;       // Agents take relayed calls for direct ones, and the reverse.
  bool relays_regardless = false;  // They use the relay though a party lacks it.
};

struct ScenarioOptions {
  bool verbose = false;  // Prints every process's log.
  Planted planted = {};
  bool study = false;   // The job is one that needs inquiries, a limit or sites' own fits.
  bool masked = false;  // The job is private.
  bool relay = false;   // Sites may only dial out or be behind firewalls, and the relay has faults.
};

// Each is empty if nothing is wrong. One does not hide another.
struct Verdict {
  std::string All() const { return rule + progress + answer + count; }

  std::string rule;      // The first that was broken, such as that a walk never forks.
  std::string progress;  // The job did not end, or did not fall quiet.
  std::string answer;    // It ended, but not with the fit of the right rows.
  std::string count;     // Its result has the wrong number of relayed hops.
  int replays = 0;       // How many tokens were taken twice.
  int struck_forks = 0;  // How many faults befell a site that was within a fork.
  int exact_totals = 0;  // How many masked sweeps were seen to add up to their sites' own words.
  std::set<std::string_view> events;  // See World::Note.
};

// Runs a random job through a random storm of faults, heals them, and checks that it ends at the
// pooled answer and that all then falls quiet.
Verdict RunScenario(uint64_t seed, const ScenarioOptions& options = {});

}  // namespace walkman::testing
