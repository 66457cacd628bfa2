#include "fit/secant_prox.h"

#include <algorithm>
#include <numeric>

#include "fit/line_search.h"

namespace walkman::fit {
namespace {

using solver::Index;
using solver::Matrix;
using solver::Vector;

constexpr double kStepWork = 5e7;  // Multiply-adds, for the model and for its minimum each.

// Among some coefficients: scale · guess + gained · gainedᵀ − lost · lostᵀ.
class SecantModel {
 public:
  // The coefficients include the first, and all that any stride moved.
  SecantModel(const Secants& secants, const std::vector<Index>& chosen)
      : guess_{secants.guess.means(chosen), secants.guess.stiffness(chosen)} {
    const Index size = std::ssize(chosen);
    const auto most = static_cast<Index>(std::sqrt(kStepWork / (2.0 * static_cast<double>(size))));
    const Index count = std::min(std::ssize(secants.all()), most + 1);
    std::deque<Secant> own;
    for (auto each = secants.all().end() - count; each != secants.all().end(); ++each)
      own.push_back({each->stride(chosen), each->change(chosen), each->product});
    guess_.stiffness *= Secants::ScaleFor(guess_, own);
    gained_.resize(size, count);
    lost_.resize(size, count);
    for (const Secant& secant : own) {
      const Vector product = Times(secant.stride);
      const double curvature = product.dot(secant.stride);
      if (!(curvature > 0)) continue;
      lost_.col(used_) = product / std::sqrt(curvature);
      gained_.col(used_++) = secant.change / std::sqrt(secant.product);
    }
  }

  Vector Times(const Vector& v) const {
    const auto gained = gained_.leftCols(used_);
    const auto lost = lost_.leftCols(used_);
    return guess_.Times(v) + gained * (gained.transpose() * v) - lost * (lost.transpose() * v);
  }

  Vector Diagonal() const {
    return guess_.stiffness + guess_.stiffness[0] * guess_.means.cwiseAbs2();
  }

  double ProductWork() const { return static_cast<double>((4 * used_ + 8) * gained_.rows()); }

 private:
  CentredDiagonal guess_;
  Matrix gained_;
  Matrix lost_;
  Index used_ = 0;
};

// FISTA, with backtracking, and a restart whenever the momentum points uphill. It compares no
// values, since near the answer their differences are lost in rounding.
Vector MinimizeModel(const SecantModel& model, const solver::Regularizer& regularizer,
                     const Vector& x, const Vector& gradient) {
  constexpr double kAccuracy = 1e-3;  // Of the first move's pull.
  const int rounds = static_cast<int>(std::clamp(kStepWork / model.ProductWork(), 30.0, 2000.0));
  Vector stiffness = model.Diagonal();
  Vector point = x;
  Vector ahead = x;
  Vector point_push = Vector::Zero(x.size());  // The model's curvature times (point − x).
  Vector ahead_push = point_push;
  double momentum = 1;
  double first_pull = 0;
  for (int round = 0; round < rounds; ++round) {
    Vector next =
        regularizer.Prox(ahead - (gradient + ahead_push).cwiseQuotient(stiffness), stiffness);
    const Vector move = next - ahead;
    const Vector push = model.Times(next - x);
    // Rounding can bend a nearly flat model downward, and then it has no minimum to go on to.
    if (push.dot(next - x) < 0) return point;
    const double bound = move.cwiseAbs2().dot(stiffness);
    if (!(bound > 0)) return next;
    if (move.dot(push - ahead_push) > bound) {
      stiffness *= 2;
      continue;
    }
    const double pull = std::sqrt(bound * stiffness[0]);
    if (first_pull == 0) first_pull = pull;
    if (pull <= kAccuracy * first_pull) return next;
    if (move.cwiseProduct(stiffness).dot(next - point) < 0) momentum = 1;
    const double last = std::exchange(momentum, (1 + std::sqrt(1 + 4 * momentum * momentum)) / 2);
    ahead = next + (last - 1) / momentum * (next - point);
    ahead_push = push + (last - 1) / momentum * (push - point_push);
    point = next;
    point_push = push;
  }
  return point;
}

}  // namespace

Vector ProxUnder(const Secants& secants, const solver::Regularizer& regularizer, const Vector& x,
                 const Vector& gradient) {
  std::vector<Index> chosen(x.size());
  std::iota(chosen.begin(), chosen.end(), 0);
  const auto* penalty = dynamic_cast<const solver::Penalty*>(&regularizer);
  if (penalty == nullptr) return MinimizeModel({secants, chosen}, regularizer, x, gradient);

  // Zeros that have not moved, and are not pulled, need no part in the work.
  Vector moved = x.cwiseAbs();
  for (const Secant& secant : secants.all()) moved += secant.stride.cwiseAbs();
  std::erase_if(chosen, [&](Index j) {
    return j > 0 && moved[j] == 0 && penalty->HasKink(j) && !IsNearlyFree(*penalty, gradient, j);
  });
  Vector next = x;
  next(chosen) =
      MinimizeModel({secants, chosen}, penalty->Among(chosen), x(chosen), gradient(chosen));
  return next;
}

}  // namespace walkman::fit
