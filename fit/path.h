// Cross-validation by Newton's method, with every fold in each sweep.
//
// The folds share one plan and one matrix, and differ in their rows' weights. Each has several
// values of l1 under way at once: a new one starts where the quadratic model of the one before
// says, and takes its own steps from there. Under a quadratic loss that model is exact, so one
// sweep solves the whole path and a second scores it.
#pragma once

#include "fit/decide.h"
#include "model/rows/problem.h"

namespace walkman::fit {

// The first question of a task that has `folds`.
Decision BeginPath(v1::Plan plan, Steering steering, const v1::Task& task);

// How many numbers each total of the answer has.
std::map<Total, int64_t> PathShape(const FoldPaths& folds, int size);

// The totals of kMoments for one fold, over the rows that it fits unless they say otherwise.
struct FoldMoments {
  static int64_t Count(int size) { return 2 + 3 * int64_t{size}; }

  // `packed` begins with Count(size) numbers.
  static FoldMoments Unpack(const double* packed, int size);
  solver::Vector Pack() const;

  double share = 0;
  double held_out_weight = 0;
  // For each column, by share: the sites' means, their squares, and the variance within sites.
  solver::Vector means;
  solver::Vector squares;
  solver::Vector within;
};

Sums MeasurePath(const PathQuestion& question, const Setting& setting,
                 const model::Problem& problem);

// Ends as STALLED if some fold needs a plan of its own, or has no answer. Under a working set it
// may leave out the smallest values of l1, and the message then says why.
Decision DecidePath(PathQuestion question, const Sums& sums, const Setting& setting);

// How many of the first values of l1 every fold has scored.
int CountScored(const FoldPaths& folds);

}  // namespace walkman::fit
