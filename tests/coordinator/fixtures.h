#pragma once

#include <gmock/gmock.h>

#include "base/clock.h"
#include "model/job.h"
#include "network/abilities.h"
#include "walkman/v1/coordinator.pb.h"

namespace walkman::coordinator {

struct FakeClock final : Clock {
  double Steady() const override { return now; }
  double Wall() const override { return 1e9 + now; }

  double now = 0;
};

inline v1::SyncRequest CallFrom(const std::string& name, uint64_t life,
                                const v1::Program& program = model::ThisProgram()) {
  v1::SyncRequest request;
  request.mutable_member()->set_name(name);
  request.mutable_member()->set_address(name + ":1");
  request.mutable_member()->set_life(life);
  request.mutable_status()->set_name(name);
  network::StateProgram(program, *request.mutable_status());
  return request;
}

// An earlier version than this one, without the ability.
inline v1::Program ProgramWithout(const std::string& ability) {
  const v1::Program own = model::ThisProgram();
  v1::Program program;
  program.set_version("0.0.9");
  for (const std::string& other : own.abilities()) {
    if (other != ability) program.add_abilities(other);
  }
  return program;
}

inline v1::Job LinearJob() {
  v1::Job job;
  job.set_model(v1::Job::LINEAR);
  job.set_target("y");
  return job;
}

}  // namespace walkman::coordinator
