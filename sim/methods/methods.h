// The methods that the paper compares. Each has one setting, which a grid search chooses.
#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <string>

#include "sim/problem/error.h"
#include "sim/problem/instance.h"

namespace walkman::sim {

// What one iteration costs.
struct Exchange {
  int64_t vectors = 0;   // Sent.
  int64_t parallel = 0;  // It waits for the slowest of this many messages.
  int64_t updates = 0;   // Local gradients and solves; what a budget counts.
};

// One run of a method. The instance must outlive it.
class Method {
 public:
  virtual ~Method() = default;

  virtual Exchange Step() = 0;

  const Estimates& estimates() const { return estimates_; }

 protected:
  // Every agent starts at the instance's start.
  explicit Method(const Instance& instance)
      : instance_(instance), estimates_{instance.start.replicate(1, instance.agents()), {}} {}

  Matrix& copies() { return estimates_.copies; }
  Matrix Gradients() const;  // Of each f_i at its agent's copy.

  const Instance& instance_;
  Estimates estimates_;
};

// A method made ready for one instance, which must outlive it.
struct Contender {
  std::string setting;  // The name of what is tuned.
  double guess = 1;     // Where the search starts.
  std::function<std::unique_ptr<Method>(double value, uint64_t seed)> start;
  std::string note = {};  // How it departs from the published method.
  Vector optimum = {};    // Set if it solves an altered problem.
};

// Algorithm 1 on the agents' own update code: the uniform walk, one beta, no relaxation.
Contender PlainWalkman(const Instance& instance, bool gradient_form);

// The rest need an undirected graph.

// One proximal gradient step a hop. With `decaying`, step k is min(value, 500 · value / k).
Contender Incremental(const Instance& instance, bool decaying);
Contender RandomWalkAdmm(const Instance& instance);
Contender DecentralizedAdmm(const Instance& instance);
Contender Extra(const Instance& instance);  // PG-EXTRA where r is not zero.

// These need r = 0, and ESDACD a quadratic loss.
Contender ExactDiffusion(const Instance& instance);
Contender Diging(const Instance& instance);
Contender Esdacd(const Instance& instance);

}  // namespace walkman::sim
