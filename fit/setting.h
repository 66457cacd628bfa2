#pragma once

#include "fit/method.h"
#include "walkman/v1/coordinator.pb.h"

namespace walkman::fit {

// What all sites know alike once the survey has made a plan.
struct Setting {
  // Whether the loss is a built-in one whose curvature changes, by at most eᵈ for a move of d.
  bool LevelsOut() const { return !quadratic && job.loss().empty(); }

  const v1::Job& job;
  const v1::Task& task;
  const v1::Plan& plan;
  const solver::Regularizer& regularizer;  // At the l1 that the task has reached.
  const Method& method;
  bool quadratic;  // Whether the loss has the same curvature everywhere.
  bool thorough;   // Whether every party has model::kThorough.
  bool newton;     // Whether the tours themselves are the updates, with no walk between them.
  bool studies;    // Whether every party has model::kStudies.
  bool quasi_newton = false;  // Whether Newton's steps are guessed from the last gradients.
  bool diagnostics = false;   // Whether every party has model::kDiagnostics.
};

}  // namespace walkman::fit
