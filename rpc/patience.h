#pragma once

#include <algorithm>

namespace walkman::rpc {

// How long to wait for one party's answers, in seconds, as learnt from how long they have taken.
class Patience {
 public:
  Patience(double least, double most) : least_(least), most_(most), seconds_(least) {}

  double seconds() const { return seconds_; }

  // One slow answer raises it at once, and quick ones lower it by degrees.
  void Answered(double after) { Set(std::max(kMargin * after, kDecay * seconds_)); }

  // A call on a working connection was given up, so how long it needed is not known.
  void Missed() { Set(2 * seconds_); }

 private:
  static constexpr double kMargin = 3;
  static constexpr double kDecay = 0.8;

  void Set(double seconds) { seconds_ = std::clamp(seconds, least_, most_); }

  double least_;
  double most_;
  double seconds_;
};

}  // namespace walkman::rpc
