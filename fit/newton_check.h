// Bounds the error of a tour's x where no matrix of curvature is at hand.
//
// The error is the Newton step, which conjugate gradients find with one sweep for each product of
// the Hessian and a direction. They go on until what is left of the gradient is no more than its
// own rounding, so no flat direction can hide in it.
//
// A user's regulariser has no known face to step on. Then they start from a random vector instead,
// to show that no direction is flatter than the tolerance allows.
#pragma once

#include <variant>

#include "fit/certificate.h"

namespace walkman::fit {

struct CheckResult {
  double error = 0;    // Relative, as far as it was found.
  bool bound = false;  // Whether the true error is no greater.
  // Where the step leads, or empty. It is at the optimum, or on the way there.
  solver::Vector next;
};

// Takes the product that the tour's check has gathered, if it has asked for one. Returns the next
// question, or the result.
std::variant<v1::Check, CheckResult> AdvanceNewtonCheck(const ClosedTour& tour,
                                                        const Setting& setting,
                                                        const Certificate& certificate);

}  // namespace walkman::fit
