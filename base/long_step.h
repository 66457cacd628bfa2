// What this process is busy with, for status to show while a visit takes long.
#pragma once

#include <optional>

namespace walkman {

// Names the work that is done while it lives. One made while another lives has no effect, so the
// outermost work is what is shown.
class LongStep {
 public:
  struct Sight {
    const char* name;
    double done;  // From 0 to 1.
    double seconds;
  };

  explicit LongStep(const char* name);  // A literal.
  LongStep(const LongStep&) = delete;
  LongStep& operator=(const LongStep&) = delete;
  ~LongStep();

  // Counts `part` of the `whole` as done. Any thread may call it.
  void Advance(double part, double whole) const;

  static std::optional<Sight> Current();

 private:
  bool shown_;
};

}  // namespace walkman
