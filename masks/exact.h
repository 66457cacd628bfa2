#pragma once

#include <cmath>
#include <vector>

namespace walkman::masks {

// A sum of doubles and of their products, with nothing rounded: Shewchuk's expansion.
class Exact {
 public:
  Exact() = default;
  explicit Exact(double value) { Add(value); }

  void Add(double value) {
    size_t kept = 0;
    for (size_t k = 0; k < parts_.size(); ++k) {
      const double sum = value + parts_[k];
      const double taken = sum - value;
      const double lost = (value - (sum - taken)) + (parts_[k] - taken);
      if (lost != 0) parts_[kept++] = lost;
      value = sum;
    }
    parts_.resize(kept);
    if (value != 0) parts_.push_back(value);
  }

  void AddProduct(const Exact& other, double factor) {
    for (const double part : other.parts_) {
      const double product = part * factor;
      Add(std::fma(part, factor, -product));
      Add(product);
    }
  }

  Exact Times(double factor) const {
    Exact product;
    product.AddProduct(*this, factor);
    return product;
  }

  double Rounded() const {
    double sum = 0;
    for (const double part : parts_) sum += part;
    return sum;
  }

  const std::vector<double>& parts() const { return parts_; }  // The smallest first.

 private:
  std::vector<double> parts_;
};

}  // namespace walkman::masks
