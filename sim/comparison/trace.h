// What a run has cost, and how its error fell.
#pragma once

#include <cstdint>
#include <vector>

#include "solver/random.h"

namespace walkman::sim {

struct Point {
  int64_t communications = 0;  // Messages over one link; the paper's vectors sent.
  double time = 0;             // Each message takes an exponential delay of mean 1.
  int64_t bytes = 0;
  double error = 1;
};

struct Trace {
  enum class End { kReached, kOutOfBudget, kDiverged, kBeaten };

  std::vector<Point> points = {Point{}};
  End end = End::kOutOfBudget;

  bool reached() const { return end == End::kReached; }
  const Point& last() const { return points.back(); }
};

// Adds up a run's costs, and says when its error is worth measuring again.
class Recorder {
 public:
  Recorder(double tolerance, uint64_t seed) : tolerance_(tolerance), delays_(seed, 1) {}

  // One step, which waits for the slowest of `parallel` messages.
  void Spend(int64_t communications, int64_t parallel, int64_t bytes);

  // True each time the cost has grown by half a percent, which bounds the error in a count.
  bool Due() const;

  // Returns false if the run is over: it has reached the tolerance or diverged.
  bool Record(double error);

  Trace& trace() { return trace_; }

 private:
  double tolerance_;
  solver::Random delays_;
  Point now_;
  Trace trace_;
};

}  // namespace walkman::sim
