// Means and spreads, in forms that keep every digit of a column like a calendar year.
#pragma once

#include <algorithm>

#include "solver/linalg.h"
#include "walkman/v1/token.pb.h"

namespace walkman::model {

struct TermMoments {
  double mean;
  double deviation;
};

// Some rows' weight, their mean, and their sum of squares about it.
struct Spread {
  // Chan's update.
  void Add(const Spread& other) {
    const double fraction = other.weight > 0 ? other.weight / (weight + other.weight) : 0;
    const double gap = other.mean - mean;
    mean += fraction * gap;
    squares += other.squares + gap * gap * weight * fraction;
    weight += other.weight;
  }

  double weight = 0;
  double mean = 0;
  double squares = 0;
};

inline void MergeMoments(double from_weight, const v1::Moments& from, double into_weight,
                         v1::Moments& into) {
  Spread spread{into_weight, into.mean(), into.squares()};
  spread.Add({from_weight, from.mean(), from.squares()});
  into.set_mean(spread.mean);
  into.set_squares(spread.squares);
}

// Of value(k), with weights[k]. Two passes about the first value, so that a constant column has
// exactly no spread.
template <typename Value>
v1::Moments WeightedMoments(const solver::Vector& weights, const Value& value) {
  v1::Moments moments;
  const auto first = std::ranges::find_if(weights, [](double weight) { return weight > 0; });
  if (first == weights.end()) return moments;
  const double origin = value(first - weights.begin());
  double shift = 0;
  double squares = 0;
  for (int64_t k = 0; k < weights.size(); ++k) shift += weights[k] * (value(k) - origin);
  shift /= weights.sum();
  for (int64_t k = 0; k < weights.size(); ++k) {
    const double gap = value(k) - origin - shift;
    squares += weights[k] * gap * gap;
  }
  moments.set_mean(origin + shift);
  moments.set_squares(squares);
  return moments;
}

}  // namespace walkman::model
