#include "fit/line_search.h"

#include <algorithm>
#include <cmath>

namespace walkman::fit {
namespace {

using solver::Index;
using solver::Vector;

// A zero stays in play while its gradient is this much of what would free it. Less sends more
// curvature, and more makes coefficients wait a sweep.
constexpr double kNearlyFree = 0.8;

constexpr double kLeastGain = 1e-4;  // Of the promised fall: Armijo's rule.
constexpr double kObjectiveRounding = 1e-9;

// How hard the loss pulls coefficient j away from zero, in a direction that it may go.
double PullOn(const solver::Penalty& penalty, const Vector& gradient, Index j) {
  return penalty.options().non_negative ? -gradient[j] : std::abs(gradient[j]);
}

}  // namespace

Landing Land(const Vector& x, Vector step, const Vector& gradient, const solver::Metric& curvature,
             const Packing& packing) {
  step(packing.rest()).setZero();
  return {x + step, gradient + curvature.Times(step)};
}

bool IsNearlyFree(const solver::Penalty& penalty, const Vector& gradient, Index j) {
  return PullOn(penalty, gradient, j) >= kNearlyFree * penalty.PieceAt(j, 0).slope;
}

v1::Newton AskAt(const Landing& landing, const Vector& x, const Vector& gradient,
                 const solver::Penalty& penalty, bool keep_all) {
  v1::Newton question;
  const double rise = gradient.dot(landing.x - x) + penalty.Value(landing.x) - penalty.Value(x);
  if (rise < 0 && std::isfinite(rise)) question.set_fall(-rise);
  if (keep_all || penalty.options().l1 == 0) return question;
  for (Index j = 0; j < x.size(); ++j) {
    // The first is always there, since an empty list stands for all.
    if (j == 0 || landing.x[j] != 0 || x[j] != 0 || IsNearlyFree(penalty, landing.gradient, j)) {
      question.add_in_play(j);
    }
  }
  if (question.in_play_size() == x.size()) question.clear_in_play();
  return question;
}

std::vector<Index> LooseZeros(const Vector& step, const Vector& gradient,
                              const solver::Metric& curvature, const Packing& packing,
                              const solver::Penalty& penalty) {
  const double length = std::sqrt(std::abs(step.dot(curvature.Times(step))));
  std::vector<Index> loose = packing.rest();
  std::erase_if(loose, [&](Index j) {
    return PullOn(penalty, gradient, j) + std::sqrt(curvature.diagonal[j]) * length <=
           penalty.PieceAt(j, 0).slope;
  });
  return loose;
}

bool Overshot(double objective, double before, const v1::Newton& asked, double scale) {
  return !(objective <= before - kLeastGain * asked.fall() + kObjectiveRounding * std::abs(scale));
}

// A row's curvature grows by at most eᵈ over a move of d, so log(1 + d) / d of a Newton step is
// sure to descend. That is too timid if the row that moved most is far out where its loss is flat,
// so the first step back keeps at least a tenth, the second a hundredth of that, and so on.
double Shorten(double reach, v1::Newton& question) {
  question.set_steps_back(question.steps_back() + 1);
  const double sure = reach > 0 ? std::log1p(reach) / reach : 0;
  const double fraction = std::clamp(sure, std::pow(0.1, question.steps_back()), 0.5);
  question.set_fall(fraction * question.fall());
  return fraction;
}

}  // namespace walkman::fit
