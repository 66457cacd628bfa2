#pragma once

#include <chrono>
#include <ctime>

namespace walkman {

// Time in seconds, behind an interface so that tests can run on a simulated one.
class Clock {
 public:
  virtual ~Clock() = default;

  // Never goes back. For timers.
  virtual double Steady() const { return Read<std::chrono::steady_clock>(); }

  // Since 1970. For times that outlive a process or leave it.
  virtual double Wall() const { return Read<std::chrono::system_clock>(); }

  // The processor time of this process, which other work on the machine does not add to.
  virtual double Busy() const { return static_cast<double>(std::clock()) / CLOCKS_PER_SEC; }

 private:
  template <typename Source>
  static double Read() {
    return std::chrono::duration<double>(Source::now().time_since_epoch()).count();
  }
};

inline double DaysBetween(double from, double to) { return (to - from) / 86'400; }

}  // namespace walkman
