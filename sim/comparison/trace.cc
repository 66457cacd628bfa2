#include "sim/comparison/trace.h"

#include <cmath>

namespace walkman::sim {

void Recorder::Spend(int64_t communications, int64_t parallel, int64_t bytes) {
  now_.communications += communications;
  now_.bytes += bytes;
  if (parallel == 0) return;
  // The slowest of k delays is below t with chance (1 − e⁻ᵗ)ᵏ; invert that.
  const double draw = std::log(delays_.Uniform()) / static_cast<double>(parallel);
  now_.time -= std::log(-std::expm1(draw));
}

bool Recorder::Due() const {
  const int64_t measured = trace_.last().communications;
  return 200 * (now_.communications - measured) > measured;
}

bool Recorder::Record(double error) {
  if (!(error < 1e8)) {
    now_.error = 1e8;
    trace_.end = Trace::End::kDiverged;
  } else {
    now_.error = error;
    if (error <= tolerance_) trace_.end = Trace::End::kReached;
  }
  trace_.points.push_back(now_);
  return trace_.end == Trace::End::kOutOfBudget;
}

}  // namespace walkman::sim
