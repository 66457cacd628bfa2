// A wide lasso keeps most coefficients at zero. So Newton's steps are taken among those in play,
// and most sweeps ask about those alone. An outer sweep also sums the whole gradient, which says
// what to free next, and only such a sweep can certify.
#pragma once

#include "fit/line_search.h"
#include "fit/question.h"
#include "fit/sums.h"

namespace walkman::fit {

// Those that are not zero, and the first, since an empty list would stand for all.
v1::Newton WorkingSetAt(const solver::Vector& x);

// The question to ask at the landing. Besides what is not zero it has the `loose` zeros, and of
// those that are near leaving zero, the hardest pulled. So a small set may double at each step.
v1::Newton AskWorkingSet(const Landing& landing, const solver::Vector& x,
                         const solver::Vector& gradient, const solver::Vector& diagonal,
                         const solver::Penalty& penalty, const std::vector<solver::Index>& loose);

// Whether x has outgrown the metric.
bool IsCrowded(const solver::Vector& x);

// x as it travels with this question, and back: under a working set, only the entries in play.
void StoreInPlay(const solver::Vector& x, const v1::Newton& question, model::Numbers& stored);
solver::Vector Widened(const model::Numbers& stored, const v1::Newton& question);

// How many entries of the gradient the question asks for, and those entries.
int GradientSize(int size, const v1::Newton& question);
solver::Vector GradientFor(const solver::Vector& whole, const v1::Newton& question);

// An inner sweep's sums, with a gradient of zero out of play.
Sums WithWholeGradient(Sums sums, const v1::Newton& question);

}  // namespace walkman::fit
