#include "solver/quadrature.h"

#include <array>
#include <cmath>
#include <limits>
#include <utility>

namespace walkman::solver {
namespace {

constexpr int kPoints = 25;
// A site's intercept leaves about one part in its stiffness of the curvature in the mean.
constexpr double kCancellingStiffness = 1e8;

struct Rule {
  std::array<double, kPoints> nodes;
  std::array<double, kPoints> weights;  // They add up to 1.
};

// The orthonormal Hermite polynomials of degree kPoints and of one less.
std::pair<double, double> Hermite(double z) {
  double last = 0;
  double now = 1;
  for (int k = 1; k <= kPoints; ++k)
    last = std::exchange(now, (z * now - std::sqrt(k - 1.0) * last) / std::sqrt(k));
  return {now, last};
}

// The roots are within ±10 and over half a unit apart, so a change of sign finds each.
Rule MakeRule() {
  constexpr double kStride = 0.1;
  Rule rule;
  for (int found = 0, step = 0; found < kPoints; ++step) {
    double z = -10.03 + kStride * step;
    if ((Hermite(z).first < 0) == (Hermite(z + kStride).first < 0)) continue;
    z += kStride / 2;
    for (int k = 0; k < 10; ++k) z -= Hermite(z).first / (std::sqrt(kPoints) * Hermite(z).second);
    rule.nodes[found] = z;
    rule.weights[found++] = 1 / (kPoints * std::pow(Hermite(z).second, 2));
  }
  return rule;
}

// Σ weight · (row + shift)(row + shift)ᵀ. If the shift `cancels` some columns, it must be added
// before the products are taken, which costs a dense copy of the rows.
Matrix ShiftedGram(const Design& design, const Vector& shift, const Vector& weights, bool cancels) {
  if (cancels) {
    Matrix cells(design.rows(), design.columns());
    for (Index j = 0; j < cells.cols(); ++j) cells.col(j) = design.Column(j).array() + shift[j];
    return Design(std::move(cells)).Gram(weights);
  }
  const Vector cross = design.TransposeTimes(weights) + weights.sum() / 2 * shift;
  return design.Gram(weights) + cross * shift.transpose() + shift * cross.transpose();
}

}  // namespace

RandomIntercept::RandomIntercept(const Objective& objective, double scale, const Vector& x,
                                 double sd)
    : objective_(objective),
      weights_(scale * objective.weights),
      predictors_(objective.Predictors(x)),
      sd_(sd) {
  if (sd > 0) FindMode();
}

RandomIntercept::RowTerms RandomIntercept::Rows(double u, double shift) const {
  constexpr Index kRun = 1 << 20;
  const Vector t = predictors_.array() + (sd_ * u + shift);
  Vector values(t.size());
  RowTerms terms{0, Vector(t.size()), Vector(t.size())};
  for (Index first = 0; first < t.size(); first += kRun) {
    objective_.loss->AtEach(static_cast<int>(std::min(kRun, t.size() - first)), t.data() + first,
                            objective_.targets.data() + first, values.data() + first,
                            terms.slopes.data() + first, terms.curvatures.data() + first);
  }
  for (Vector* each : {&values, &terms.slopes, &terms.curvatures}) {
    *each = (weights_.array() > 0).select(weights_.cwiseProduct(*each), 0);
  }
  terms.value = values.sum();
  return terms;
}

// With large counts the two losses share most of their digits. The move is then short, and the
// corrected trapezoid rule on the slope is the more exact. Its error is move⁵ / 720 times the
// loss's fifth derivative, which is about the size of the curvature.
double RandomIntercept::Rise(const RowTerms& from, const RowTerms& to, double move) {
  const double curvature = from.curvatures.sum();
  const double rounding = std::numeric_limits<double>::epsilon() * std::abs(from.value);
  if (!(std::abs(move) < 0.1 && curvature * std::pow(std::abs(move), 5) / 720 < rounding))
    return to.value - from.value;
  return move / 2 * (from.slopes.sum() + to.slopes.sum()) +
         move * move / 12 * (curvature - to.curvatures.sum());
}

// Newton's steps, kept within the bracket that they have found. Until there is one, they may at
// most double.
void RandomIntercept::FindMode() {
  double low = -HUGE_VAL;
  double high = HUGE_VAL;
  for (int round = 0; round < 2000; ++round) {
    const RowTerms rows = Rows(mode_);
    const double slope = sd_ * rows.slopes.sum() + mode_;
    const double curvature = sd_ * sd_ * rows.curvatures.sum() + 1;
    const double step = -slope / curvature;
    (slope < 0 ? low : high) = mode_;
    if (std::abs(step) * std::sqrt(curvature) < 1e-7 && std::isfinite(curvature)) {
      mode_ += step;
      return;
    }
    const double reach = std::max(std::abs(mode_), 2 / sd_);
    const double next = mode_ + (std::abs(step) < reach ? step : slope < 0 ? reach : -reach);
    mode_ = next > low && next < high ? next : (low + high) / 2;
    if (!(mode_ > low && mode_ < high)) return;
  }
}

Vector RandomIntercept::Extended(const Vector& by_row, double last) const {
  Vector extended(objective_.size() + 1);
  extended << objective_.design.TransposeTimes(by_row), last;
  return extended;
}

// Derivatives are taken with u moving as the mode does. That leaves the integral as it is, and
// keeps the two parts of the Hessian from cancelling at a large site.
RandomIntercept::Derivatives RandomIntercept::Integrate() const {
  static const Rule rule = MakeRule();
  constexpr double kShift =
      1e-4;  // For the third derivative, which only corrects the rule's error.
  const Index last = objective_.size();
  const RowTerms centre = Rows(mode_);
  const Vector thirds =
      (Rows(mode_, kShift).curvatures - Rows(mode_, -kShift).curvatures) / (2 * kShift);
  const double variance = sd_ * sd_;
  const double stiffness = variance * centre.curvatures.sum() + 1;
  const double width = 1 / std::sqrt(stiffness);
  // How the mode, and the log of the width, change with the parameters.
  const Vector drift = -Extended(sd_ * centre.curvatures,
                                 sd_ * mode_ * centre.curvatures.sum() + centre.slopes.sum()) /
                       stiffness;
  const Vector widening = -(Extended(variance * thirds, variance * mode_ * thirds.sum() +
                                                            2 * sd_ * centre.curvatures.sum()) +
                            variance * sd_ * thirds.sum() * drift) /
                          (2 * stiffness);

  // Weighted sums over the points, each of which weighs its part of the integral.
  double total = 0;
  double stretch = 0;
  double slope = 0;
  double curvature_by_square = 0;
  Vector curvatures = Vector::Zero(predictors_.size());
  Vector curvatures_by_lever = curvatures;
  Vector gradient = Vector::Zero(last + 1);
  Matrix squares = Matrix::Zero(last + 1, last + 1);
  const double least = mode_ * mode_ / 2;
  for (int k = 0; k < kPoints; ++k) {
    const double z = rule.nodes[k];
    const double u = mode_ + width * z;
    const RowTerms rows = Rows(u);
    const double rise = Rise(centre, rows, sd_ * width * z);
    const double weight = rule.weights[k] * std::exp(least - rise - u * u / 2 + z * z / 2);
    if (!(weight > 1e-100)) continue;
    const double along = sd_ * rows.slopes.sum() + u;
    const Vector own = Extended(rows.slopes, u * rows.slopes.sum()) + along * drift;
    total += weight;
    stretch += weight * along * width * z;
    slope += weight * rows.slopes.sum();
    // How far every predictor moves with sd.
    const double lever = mode_ + sd_ * drift[last] + width * z;
    curvature_by_square += weight * lever * lever * rows.curvatures.sum();
    curvatures += weight * rows.curvatures;
    curvatures_by_lever += weight * lever * rows.curvatures;
    gradient += weight * own;
    squares.noalias() += weight * own * own.transpose();
  }
  const Vector shift = sd_ * drift.head(last);
  Matrix hessian(last + 1, last + 1);
  hessian.topLeftCorner(last, last) =
      ShiftedGram(objective_.design, shift, curvatures, stiffness > kCancellingStiffness);
  hessian.col(last) = Extended(curvatures_by_lever, curvature_by_square);
  hessian.col(last).head(last) += curvatures_by_lever.sum() * shift;
  hessian.row(last).head(last) = hessian.col(last).head(last).transpose().eval();
  const Vector cross = slope * Vector::Unit(last + 1, last) + total / 2 * drift;
  hessian += cross * drift.transpose() + drift * cross.transpose() - squares;
  gradient /= total;
  const double beyond_loss = least - std::log(width * total);
  return {centre.value + beyond_loss, gradient + (stretch / total - 1) * widening,
          hessian / total + gradient * gradient.transpose(), beyond_loss};
}

}  // namespace walkman::solver
