#include "fit/working_set.h"

#include <algorithm>

#include "model/limits.h"

namespace walkman::fit {

using solver::Index;
using solver::Vector;

v1::Newton WorkingSetAt(const Vector& x) {
  v1::Newton question;
  question.set_size(x.size());
  for (Index j = 0; j < x.size(); ++j) {
    if (j == 0 || x[j] != 0) question.add_in_play(j);
  }
  return question;
}

v1::Newton AskWorkingSet(const Landing& landing, const Vector& x, const Vector& gradient,
                         const Vector& diagonal, const solver::Penalty& penalty,
                         const std::vector<Index>& loose) {
  constexpr int kFewestFreed = 100;
  constexpr int kMostFreed = 400;
  v1::Newton question = WorkingSetAt(landing.x.cwiseAbs() + x.cwiseAbs());
  question.set_fall(AskAt(landing, x, gradient, penalty, true).fall());
  std::vector<std::pair<double, Index>> pulled;
  int loose_left = 0;
  for (Index j = 1; j < x.size(); ++j) {
    if (landing.x[j] != 0 || x[j] != 0) continue;
    const bool is_loose = std::ranges::binary_search(loose, j);
    if (!is_loose && !IsNearlyFree(penalty, landing.gradient, j)) continue;
    loose_left += is_loose ? 1 : 0;
    // In proportion to the fall in the objective that it would bring by itself.
    const double excess = std::abs(landing.gradient[j]) - penalty.PieceAt(j, 0).slope;
    pulled.emplace_back(is_loose          ? HUGE_VAL
                        : diagonal[j] > 0 ? excess / std::sqrt(diagonal[j])
                                          : 0,
                        j);
  }
  const int room =
      std::min(std::clamp(question.in_play_size(), kFewestFreed, kMostFreed) + loose_left,
               model::kMaxFullMetricSize - question.in_play_size());
  const auto end = pulled.begin() + std::clamp<int64_t>(room, 0, std::ssize(pulled));
  std::partial_sort(pulled.begin(), end, pulled.end(), std::greater());
  for (auto entry = pulled.begin(); entry != end; ++entry) question.add_in_play(entry->second);
  std::ranges::sort(*question.mutable_in_play());
  return question;
}

bool IsCrowded(const Vector& x) { return (x.array() != 0).count() >= model::kMaxWorkingSet; }

void StoreInPlay(const Vector& x, const v1::Newton& question, model::Numbers& stored) {
  if (question.size() == 0) return model::Store(x, stored);
  stored.Clear();
  for (const uint32_t j : question.in_play()) stored.Add(x[j]);
}

Vector Widened(const model::Numbers& stored, const v1::Newton& question) {
  if (question.size() == 0) return model::View(stored);
  Vector x = Vector::Zero(question.size());
  for (int k = 0; k < stored.size(); ++k) x[question.in_play(k)] = stored[k];
  return x;
}

int GradientSize(int size, const v1::Newton& question) {
  return question.inner() ? question.in_play_size() : size;
}

Vector GradientFor(const Vector& whole, const v1::Newton& question) {
  if (!question.inner()) return whole;
  model::Numbers stored;
  StoreInPlay(whole, question, stored);
  return model::View(stored);
}

Sums WithWholeGradient(Sums sums, const v1::Newton& question) {
  model::Numbers& gradient = sums.totals[Total::kGradient];
  model::Store(Widened(gradient, question), gradient);
  return sums;
}

}  // namespace walkman::fit
