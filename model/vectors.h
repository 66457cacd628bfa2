// Between protobuf's repeated numbers and Eigen's vectors.
#pragma once

#include <google/protobuf/repeated_field.h>

#include "solver/linalg.h"

namespace walkman::model {

using Numbers = google::protobuf::RepeatedField<double>;

inline Eigen::Map<const solver::Vector> View(const Numbers& numbers) {
  return {numbers.empty() ? nullptr : numbers.data(), numbers.size()};
}

inline void Store(const solver::Vector& vector, Numbers& numbers) {
  numbers.Resize(static_cast<int>(vector.size()), 0);
  std::copy_n(vector.data(), vector.size(), numbers.begin());
}

// Empty numbers stand for zeros, and stay empty while only zeros are added.
inline void Accumulate(const Eigen::Ref<const solver::Vector>& vector, Numbers& numbers) {
  if (vector.isZero(0)) return;
  numbers.Resize(static_cast<int>(vector.size()), 0);
  Eigen::Map<solver::Vector>(numbers.mutable_data(), numbers.size()) += vector;
}

inline solver::Vector OrZeros(const Numbers& numbers, solver::Index size) {
  if (numbers.empty()) return solver::Vector::Zero(size);
  return View(numbers);
}

}  // namespace walkman::model
