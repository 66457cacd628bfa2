#include "base/long_step.h"

#include <algorithm>
#include <atomic>

#include "base/clock.h"

namespace walkman {
namespace {

// No lock, since a reader of files may fork at any time.
std::atomic<bool> step_taken = false;
std::atomic<const char*> step_name = nullptr;
std::atomic<double> step_done = 0;
std::atomic<double> step_began = 0;

}  // namespace

LongStep::LongStep(const char* name) : shown_(!step_taken.exchange(true)) {
  if (!shown_) return;
  step_done = 0;
  step_began = Clock().Steady();
  step_name = name;
}

LongStep::~LongStep() {
  if (!shown_) return;
  step_name = nullptr;
  step_taken = false;
}

void LongStep::Advance(double part, double whole) const {
  if (shown_ && whole > 0) step_done += part / whole;
}

std::optional<LongStep::Sight> LongStep::Current() {
  const char* const name = step_name;
  if (name == nullptr) return std::nullopt;
  const double began = step_began;
  return Sight{name, std::min(step_done.load(), 1.0), Clock().Steady() - began};
}

}  // namespace walkman
