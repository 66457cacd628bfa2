#include "support/pooled.h"

#include <algorithm>
#include <cmath>

namespace walkman::testing {
namespace {

using Real = long double;
using Reals = std::vector<Real>;

struct Spread {
  Real weight = 0;
  Reals means;
  Reals deviations;
};

Spread SpreadOf(const Dataset& data) {
  Spread spread{0, Reals(data.columns()), Reals(data.columns())};
  for (const Row& row : data.rows) spread.weight += row.weight;
  for (int j = 0; j < data.columns(); ++j) {
    for (const Row& row : data.rows) spread.means[j] += row.weight * row.x[j] / spread.weight;
    for (const Row& row : data.rows) {
      spread.deviations[j] += row.weight * std::pow(row.x[j] - spread.means[j], 2) / spread.weight;
    }
    spread.deviations[j] = std::sqrt(spread.deviations[j]);
  }
  return spread;
}

// Works on centred columns of unit deviation; entry 0 is the intercept.
class Reference {
 public:
  Reference(const Dataset& data, const v1::Job& job)
      : data_(data), job_(job), spread_(SpreadOf(data)), size_(data.columns() + 1), scales_(1, 0) {
    if (job.no_intercept()) spread_.means.assign(data.columns(), 0);
    for (const Real deviation : spread_.deviations)
      scales_.push_back(job.standardize() ? 1 : 1 / deviation);
  }

  // `start` is in the file's units, or empty.
  PooledAnswer Solve(const std::vector<double>& start) {
    Reals w = start.empty() ? Reals(size_) : FromFileUnits(start);
    for (int round = 0; round < 200; ++round) {
      Reals gradient(size_);
      std::vector<Reals> hessian(size_, Reals(size_));
      const Real value = Evaluate(w, &gradient, &hessian);
      Reals next = Descend(w, gradient, hessian);
      Real moved = 0;
      Real size = 1;
      for (int j = 0; j < size_; ++j) {
        moved = std::max(moved, std::abs(next[j] - w[j]));
        size = std::max(size, std::abs(w[j]));
      }
      // Its own rounding is some 2,000 times less than that of doubles.
      const Real rounding =
          1e-14 * softest_ * std::sqrt(2 * std::abs(value)) + 1e-14 * std::sqrt(softest_) * size;
      if (moved < 1e-12 * size + rounding / 1000)
        return {InFileUnits(next), static_cast<double>(rounding * CellSize())};
      for (int half = 0; half < 60 && !(Evaluate(next, nullptr, nullptr) <= value + 1e-16 * size);
           ++half) {
        for (int j = 0; j < size_; ++j) next[j] = (next[j] + w[j]) / 2;
      }
      w = next;
    }
    return {};
  }

 private:
  Real Evaluate(const Reals& w, Reals* gradient, std::vector<Reals>* hessian) const {
    Real value = 0;
    Reals cells(size_, job_.no_intercept() ? 0 : 1);
    for (const Row& row : data_.rows) {
      Real t = row.offset + w[0];
      for (int j = 1; j < size_; ++j) {
        cells[j] = (row.x[j - 1] - spread_.means[j - 1]) / spread_.deviations[j - 1];
        t += cells[j] * w[j];
      }
      Real loss = (t - row.y) * (t - row.y) / 2, mean = t, variance = 1;
      if (job_.model() == v1::Job::LOGISTIC) {
        mean = 1 / (1 + std::exp(-t));
        variance = mean / (1 + std::exp(t));
        loss = std::log1p(std::exp(-std::abs(t))) + std::max<Real>(t, 0) - row.y * t;
      } else if (job_.model() == v1::Job::POISSON) {
        mean = variance = std::exp(t);
        loss = mean - row.y * t;
      }
      const Real share = row.weight / spread_.weight;
      value += share * loss;
      for (int j = 0; gradient != nullptr && j < size_; ++j) {
        (*gradient)[j] += share * (mean - row.y) * cells[j];
        const Real weighted = share * variance * cells[j];
        Real* entries = (*hessian)[j].data();
        for (int k = 0; k <= j; ++k) entries[k] += weighted * cells[k];
      }
    }
    for (int j = 1; j < size_; ++j) {
      for (int k = 0; hessian != nullptr && k < j; ++k) (*hessian)[k][j] = (*hessian)[j][k];
      value +=
          job_.l1() * std::abs(scales_[j] * w[j]) + job_.l2() / 2 * std::pow(scales_[j] * w[j], 2);
    }
    return value;
  }

  // Of lower · lowerᵀ, by inverse iteration.
  static Real InverseNorm(const std::vector<Reals>& lower) {
    const int count = static_cast<int>(lower.size());
    Reals v(count);
    for (int a = 0; a < count; ++a) v[a] = std::cos(1.0 + a * a);
    Real norm = 1;
    for (int round = 0; round < 3 && count > 0; ++round) {
      for (int a = 0; a < count; ++a) {
        for (int b = 0; b < a; ++b) v[a] -= lower[a][b] * v[b];
        v[a] /= lower[a][a];
      }
      norm = 0;
      for (int a = count - 1; a >= 0; --a) {
        for (int b = a + 1; b < count; ++b) v[a] -= lower[b][a] * v[b];
        v[a] /= lower[a][a];
        norm = std::hypot(norm, v[a]);
      }
      for (Real& entry : v) entry /= norm;
    }
    return norm;
  }

  // In deviations. The identity metric works on the file's own cells, and rounding goes by their
  // size.
  Real CellSize() const {
    Real size = 1;
    for (int j = 0; job_.metric() == v1::Job::IDENTITY && j < data_.columns(); ++j) {
      size = std::max(size, std::hypot(1.0L, spread_.means[j] / spread_.deviations[j]));
    }
    return size;
  }

  bool Kinked(int j) const { return j > 0 && (job_.l1() > 0 || job_.non_negative()); }

  // The minimum of the quadratic model: a pass of coordinate descent finds the coefficients that
  // are not zero, and a Newton step on those finishes.
  Reals Descend(Reals w, Reals gradient, const std::vector<Reals>& hessian) {
    const auto move = [&](int j, Real next) {
      for (int k = 0; next != w[j] && k < size_; ++k) gradient[k] += hessian[j][k] * (next - w[j]);
      w[j] = next;
    };
    bool settled = false;
    for (int pass = 0; pass < 2000; ++pass) {
      for (int j = job_.no_intercept() ? 1 : 0; j < size_; ++j) {
        if (!Kinked(j) || (settled && w[j] != 0)) continue;
        const Real pull = hessian[j][j] * w[j] - gradient[j];
        Real next =
            std::copysign(std::max<Real>(std::abs(pull) - job_.l1() * scales_[j], 0), pull) /
            (hessian[j][j] + job_.l2() * scales_[j] * scales_[j]);
        if (job_.non_negative()) next = std::max<Real>(next, 0);
        if (next != 0 && w[j] == 0) settled = false;
        move(j, next);
      }
      if (settled) break;
      while (!settled) settled = StepOnFace(w, gradient, hessian, move);
    }
    return w;
  }

  // Returns false if a coefficient reached zero on the way.
  template <typename Move>
  bool StepOnFace(const Reals& w, const Reals& gradient, const std::vector<Reals>& hessian,
                  const Move& move) {
    std::vector<int> face;
    for (int j = job_.no_intercept() ? 1 : 0; j < size_; ++j) {
      if (!Kinked(j) || w[j] != 0) face.push_back(j);
    }
    const int count = static_cast<int>(face.size());
    std::vector<Reals> lower(count, Reals(count));
    Reals step(count);
    for (int a = 0; a < count; ++a) {
      const int j = face[a];
      const Real ridge = job_.l2() * scales_[j] * scales_[j];
      step[a] = -gradient[j] - ridge * w[j] - std::copysign(job_.l1() * scales_[j], w[j]);
      for (int b = 0; b <= a; ++b) {
        Real rest = hessian[j][face[b]] + (a == b ? ridge : 0);
        for (int c = 0; c < b; ++c) rest -= lower[a][c] * lower[b][c];
        lower[a][b] =
            a == b ? std::sqrt(std::max(rest, 1e-19L * hessian[j][j])) : rest / lower[b][b];
        step[a] = a == b ? step[a] / lower[a][a] : step[a] - lower[a][b] * step[b];
      }
    }
    softest_ = InverseNorm(lower);
    Real length = 1;
    int blocked = -1;
    for (int a = count - 1; a >= 0; --a) {
      for (int b = a + 1; b < count; ++b) step[a] -= lower[b][a] * step[b];
      step[a] /= lower[a][a];
      const Real now = w[face[a]];
      if (Kinked(face[a]) && now * (now + length * step[a]) < 0)
        length = -now / step[a], blocked = a;
    }
    for (int a = 0; a < count; ++a) move(face[a], a == blocked ? 0 : w[face[a]] + length * step[a]);
    return blocked < 0;
  }

  Reals FromFileUnits(const std::vector<double>& estimates) const {
    Reals w(job_.no_intercept() ? 1 : 0);
    w.insert(w.end(), estimates.begin(), estimates.end());
    for (int j = 1; j < size_; ++j) {
      w[0] += w[j] * spread_.means[j - 1];
      w[j] *= spread_.deviations[j - 1];
    }
    return w;
  }

  std::vector<double> InFileUnits(Reals w) const {
    for (int j = 1; j < size_; ++j) {
      w[j] /= spread_.deviations[j - 1];
      w[0] -= w[j] * spread_.means[j - 1];
    }
    return {w.begin() + (job_.no_intercept() ? 1 : 0), w.end()};
  }

  const Dataset& data_;
  const v1::Job& job_;
  Spread spread_;
  int size_;
  Reals scales_;
  Real softest_ = 1;  // One over the least curvature on the last face, roughly.
};

}  // namespace

std::vector<double> PooledFit(const Dataset& data, const v1::Job& job) {
  return Reference(data, job).Solve({}).estimates;
}

PooledAnswer PooledFitFrom(const std::vector<double>& start, const Dataset& data,
                           const v1::Job& job) {
  return Reference(data, job).Solve(start);
}

double DistanceFrom(const std::vector<double>& reference, const v1::Result& result,
                    const Dataset& data, double rounding) {
  if (reference.empty() || std::ssize(reference) != result.coefficients_size()) return HUGE_VAL;
  const Spread spread = SpreadOf(data);
  const int first = result.coefficients_size() - data.columns();
  // The intercept is compared where the data are: at the columns' means.
  Real centre = first == 1 ? reference[0] : 0;
  Real centre_gap = first == 1 ? result.coefficients(0).estimate() - centre : 0;
  Real size = 0.01;
  Real distance = 0;
  for (int j = 0; j < data.columns(); ++j) {
    const Real gap = result.coefficients(first + j).estimate() - reference[first + j];
    if (!std::isfinite(gap)) return HUGE_VAL;
    size = std::max(size, std::abs(reference[first + j] * spread.deviations[j]));
    distance = std::max(distance, std::abs(gap * spread.deviations[j]));
    centre += reference[first + j] * spread.means[j];
    centre_gap += gap * spread.means[j];
  }
  return static_cast<double>(
      std::max<Real>(std::max(distance, std::abs(centre_gap)) - rounding, 0) /
      std::max(size, std::abs(centre)));
}

}  // namespace walkman::testing
