#include "sim/comparison/search.h"

#include <algorithm>
#include <cmath>

namespace walkman::sim {
namespace {

using End = Trace::End;

// A run is beaten once it has spent what the leader needed, or has gained under half as many
// digits for the same cost.
bool IsBeaten(const Point& now, const Trace& leader) {
  if (leader.reached() && now.communications >= leader.last().communications) return true;
  const auto peer =
      std::ranges::lower_bound(leader.points, now.communications, {}, &Point::communications);
  return peer != leader.points.end() && peer->error < 1e-3 && now.error > std::sqrt(peer->error);
}

bool IsBetter(const Trace& trial, const Trace& best) {
  if (trial.end == End::kBeaten || trial.end == End::kDiverged) return false;
  if (trial.reached() != best.reached()) return trial.reached();
  if (trial.reached() && trial.last().communications != best.last().communications) {
    return trial.last().communications < best.last().communications;
  }
  return trial.last().error < best.last().error;
}

}  // namespace

Trace RunMethod(const Instance& instance, const Contender& contender, double value,
                const Limits& limits, const Trace* leader) {
  const ErrorMeasure error(instance, contender.optimum);
  const std::unique_ptr<Method> method = contender.start(value, limits.seed);
  Recorder recorder(limits.tolerance, limits.seed);
  Trace& trace = recorder.trace();
  for (int64_t updates = 0; updates < limits.updates;) {
    const Exchange exchange = method->Step();
    updates += exchange.updates;
    recorder.Spend(exchange.vectors, exchange.parallel, 8 * instance.size() * exchange.vectors);
    if (!recorder.Due() && updates < limits.updates) continue;
    if (!recorder.Record(error(method->estimates()))) break;
    if (leader != nullptr && IsBeaten(trace.last(), *leader)) {
      trace.end = End::kBeaten;
      break;
    }
  }
  return trace;
}

Tuned TuneMethod(const Instance& instance, const Contender& contender, const Limits& limits) {
  Limits brief = limits;
  brief.updates = std::max<int64_t>(limits.updates / 4, 1);
  Tuned best{contender.guess, RunMethod(instance, contender, contender.guess, brief)};
  const auto improves = [&](double value) {
    Trace trial = RunMethod(instance, contender, value, brief, &best.trace);
    if (!IsBetter(trial, best.trace)) return false;
    best = {value, std::move(trial)};
    return true;
  };

  for (const double factor : {2.0, 0.5}) {
    double value = contender.guess;
    // Until some run has arrived, one miss may be noise; while all diverge, it says nothing.
    for (int step = 0, misses = 0; step < 16 && misses < (best.trace.reached() ? 1 : 2); ++step) {
      value *= factor;
      misses = improves(value) || best.trace.end == End::kDiverged ? 0 : misses + 1;
    }
    if (best.value != contender.guess) break;
  }
  for (const double exponent : {0.5, 0.25}) {
    const double centre = best.value;
    if (!improves(centre * std::exp2(exponent))) improves(centre / std::exp2(exponent));
  }
  if (best.trace.end == End::kOutOfBudget) {
    best.trace = RunMethod(instance, contender, best.value, limits);
  }
  return best;
}

}  // namespace walkman::sim
