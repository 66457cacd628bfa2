#pragma once

#include <list>
#include <string>

#include "base/log.h"
#include "walkman/v1/coordinator.pb.h"

namespace walkman::coordinator {

// Whom the coordinator has turned away. Anyone can cause an entry, so there are few, they are
// short, and the log gets each once and only so many a minute. Times are on the steady clock.
class Refusals {
 public:
  explicit Refusals(Logger log) : log_(std::move(log)) {}

  // Returns the cause as it is kept.
  std::string Add(const std::string& name, const std::string& host, const std::string& cause,
                  double now);
  void Forget(const std::string& name);

  std::vector<v1::Refusal> List(double now) const;  // The newest first.

 private:
  struct Entry {
    v1::Refusal refusal;
    double time = 0;
  };

  Logger log_;
  std::list<Entry> entries_;
  double minute_ends_ = 0;
  size_t lines_this_minute_ = 0;
};

}  // namespace walkman::coordinator
