// The two classes' weights in bins of the linear predictor, from which the AUC and the calibration
// table come. Bins widen with their distance from the centre, so they need not know its spread.
#pragma once

#include <array>
#include <map>

#include "fit/setting.h"
#include "model/rows/problem.h"

namespace walkman::fit {

constexpr int kLastBin = 5000;  // Either way from the centre.

// Whether the task's result is to have an AUC.
bool WantsScores(const Setting& setting);

// Between predictors and scores. Bin k holds the scores from k up to k + 1.
class ScoreScale {
 public:
  ScoreScale(const v1::Plan& plan, const solver::Vector& x);

  double ScoreOf(double predictor) const;
  double PredictorOf(double score) const;

 private:
  double centre_ = 0;
};

using ClassWeights = std::array<double, 2>;  // The negative class first.

// Calls visit(score, weights) for each of the site's rows. `intercept` is its random one.
template <typename Visit>
void VisitScores(const v1::Plan& plan, const model::Problem& problem, const solver::Vector& x,
                 double intercept, const Visit& visit) {
  const ScoreScale scale(plan, x);
  const solver::Objective& objective = problem.objective;
  const solver::Vector predictors = objective.Predictors(x);
  for (solver::Index row = 0; row < predictors.size(); ++row) {
    const double weight = objective.weights[row] * plan.weight();
    const double y = objective.targets[row];
    if (weight > 0)
      visit(scale.ScoreOf(predictors[row] + intercept), ClassWeights{weight * (1 - y), weight * y});
  }
}

v1::ScoreBins MeasureScores(const v1::Plan& plan, const model::Problem& problem,
                            const solver::Vector& x, double intercept);

v1::ScoreBins Encoded(const std::map<int, ClassWeights>& bins);
bool IsSound(const v1::ScoreBins& scores);

// These take bins that are not sound for none, and as withheld.
std::map<int, ClassWeights> BinsIn(const v1::ScoreBins& scores);
void MergeScores(const v1::ScoreBins& part, v1::ScoreBins& whole);

}  // namespace walkman::fit
