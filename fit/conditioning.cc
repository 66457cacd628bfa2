#include "fit/conditioning.h"

#include "base/long_step.h"
#include "base/text.h"
#include "fit/limits.h"
#include "fit/sparse_rank.h"
#include "model/job.h"
#include "model/survey/plan.h"
#include "model/terms/layout.h"

namespace walkman::fit {
namespace {

using solver::Index;
using solver::Matrix;
using solver::Vector;

constexpr uint32_t kMaxReplans = 40;

// Each costs that many digits: the square of a centre's distance in deviations, and the condition
// number of the curvature.
constexpr double kWorstCentring = 1e6;
constexpr double kWorstCondition = 1e7;

// The least fraction of a column's sum of squares that a Gram matrix can tell from none, for each
// unit of the squared length of the combination of columns that leaves it.
constexpr double kGramRounding = 1e-14;

// A column is aliased if what earlier columns leave of it is less than these fractions: of its own
// length, as in R's glm, and of its spread; or of the lengths of the columns that explain it, whose
// cells have 15 digits.
constexpr double kOfOwnLength = 1e-11;
constexpr double kOfSpread = 1e-6;
constexpr double kOfCells = 1e-14;

// Without every party's help, collinear means that earlier columns leave less than this fraction of
// a column's variance.
constexpr double kCollinear = 1e-12;

// Beyond this size Gram and Schmidt's process takes seconds, so a factorisation first looks whether
// every column is clear of the others.
constexpr int kLargeMatrix = 500;
constexpr double kClearPivot = 1e-3;

// Says whether earlier columns explain a column.
class AliasRule {
 public:
  // `hessian` is unwhitened.
  AliasRule(const v1::Plan& plan, const Matrix& hessian)
      : spreads_(hessian.diagonal().cwiseAbs().cwiseSqrt()), own_(spreads_) {
    if (!plan.whitening().empty()) whitening_ = model::WhiteningOf(plan);
    const model::Layout layout(plan);
    for (int term = 0; term < layout.terms() && layout.intercept(); ++term) {
      const int j = layout.Slot(term);
      if (j < 0) continue;
      own_[j] = std::hypot(spreads_[j], spreads_[0] * layout.Centre(term) / layout.Scale(term));
    }
  }

  // `combination` is of the plan's columns up to the one in question, and has length 1. So what is
  // left of that column is 1 over the last entry.
  bool Explains(Vector combination) const {
    const Index size = combination.size();
    const Index j = size - 1;
    if (whitening_.size() > 0) combination = whitening_.topLeftCorner(size, size) * combination;
    return std::min(kOfOwnLength * own_[j], kOfSpread * spreads_[j]) * combination[j] >= 1 ||
           kOfCells * combination.cwiseAbs().dot(own_.head(size)) >= 1;
  }

 private:
  Vector spreads_;
  Vector own_;
  Matrix whitening_;
};

// Gram and Schmidt's process on a Gram matrix. Without a rule no column is aliased.
struct Orthogonal {
  Orthogonal(const Matrix& gram, const std::optional<AliasRule>& rule)
      : upper(Matrix::Identity(gram.rows(), gram.rows())) {
    const Index size = gram.rows();
    Matrix lower = Matrix::Zero(size, size);
    const LongStep step("looking for collinear columns");
    for (Index j = 0; j < size; ++j) {
      step.Advance(1, static_cast<double>(size));
      const Vector row = lower.row(j).head(j).transpose();
      auto combination = upper.col(j).head(j + 1);
      combination.head(j) = -(upper.topLeftCorner(j, j).triangularView<Eigen::Upper>() * row);
      const Vector rest = gram.col(j).tail(size - j) - lower.block(j, 0, size - j, j) * row;
      const double reach = combination.cwiseAbs2().dot(gram.diagonal().head(j + 1));
      const bool clear = rest[0] > kGramRounding * reach;
      // Of what earlier columns leave, or a bound where that is lost.
      const double length = std::sqrt(clear ? rest[0] : kGramRounding * reach);
      if (length != 0) combination /= length;
      if (rule && (length == 0 || rule->Explains(combination))) {
        aliased.push_back(j);
      } else if (length != 0) {
        condition = std::max(condition, reach / (length * length));
        // Rounding, which is all that is left of an unclear or aliased column, must not be taken
        // out of later ones.
        if (clear) lower.col(j).tail(size - j) = rest / length;
      }
    }
  }

  Matrix upper;  // Its columns combine the Gram matrix's into orthonormal ones.
  std::vector<Index> aliased;
  double condition = 1;
};

// `hessian` is unwhitened.
Replan SetAside(const std::vector<Index>& aliased, const Matrix& hessian, v1::Plan plan) {
  if (!plan.rays().empty()) {
    Entanglement entanglement(plan);
    entanglement.Add(hessian, aliased);
    entanglement.MarkUnbounded(plan);
  }
  model::AliasCollinear(aliased, plan);
  return {std::move(plan), {}};
}

// `first_row` and `diagonal` are those of the unwhitened Hessian.
std::optional<Replan> Recentre(const ClosedTour& tour, const v1::Plan& plan,
                               const Vector& first_row, const Vector& diagonal) {
  const model::Layout layout(plan);
  if (!layout.intercept() || plan.centres().empty() || !(diagonal[0] > 0)) return std::nullopt;
  const Vector means = first_row / diagonal[0];
  const auto squares = means.array().square().tail(means.size() - 1);
  const auto variances = diagonal.array().tail(means.size() - 1) / diagonal[0] - squares;
  if (!(squares > kWorstCentring * variances.max(0)).any()) return std::nullopt;
  Replan replan{plan, layout.Unwhitened(tour.question.x)};
  replan.plan.clear_whitening();
  bool moved = false;
  for (int term = 0; term < layout.terms(); ++term) {
    const int j = layout.Slot(term);
    if (j < 0) continue;
    double centre = layout.Centre(term) + layout.Scale(term) * means[j];
    // Or a column that is zero in these rows would be centred anew until its centre underflows.
    if (std::abs(centre) < kGramRounding * std::abs(layout.Centre(term))) centre = 0;
    replan.plan.set_centres(term, centre);
    replan.x[0] += (centre - layout.Centre(term)) / layout.Scale(term) * replan.x[j];
    moved = moved || centre != layout.Centre(term);
  }
  return moved ? std::optional(std::move(replan)) : std::nullopt;
}

std::optional<Replan> Recentre(const ClosedTour& tour, const v1::Plan& plan,
                               const solver::Metric& hessian) {
  if (plan.whitening().empty()) {
    return Recentre(tour, plan, hessian.Times(Vector::Unit(hessian.diagonal.size(), 0)),
                    hessian.diagonal);
  }
  const Matrix plain = Unwhitened(hessian.full, plan);
  return Recentre(tour, plan, plain.col(0), plain.diagonal());
}

}  // namespace

Matrix Unwhitened(const Matrix& hessian, const v1::Plan& plan) {
  if (plan.whitening().empty()) return hessian;
  const Matrix lower = model::WhiteningOf(plan).transpose();
  const Matrix half = lower.triangularView<Eigen::Lower>().solve(hessian);
  return lower.triangularView<Eigen::Lower>().solve(half.transpose());
}

std::optional<Replan> Recondition(const ClosedTour& tour, const Setting& setting) {
  const v1::Plan& plan = setting.plan;
  const Steering& steering = tour.question.steering;
  const bool first = steering.beta() == 0;
  const bool regular = setting.method.full() && model::IsUnpenalized(setting.job);
  if (!setting.thorough) {
    if (!regular || !first) return std::nullopt;
    const std::vector<Index> aliased = solver::DependentColumns(tour.pooled.full, kCollinear);
    return aliased.empty() ? std::nullopt
                           : std::optional(SetAside(aliased, tour.pooled.full, plan));
  }
  const bool new_curvature = !setting.quadratic || tour.question.plan.has_value();
  // Rough curvature was asked for as the last needed no mending, and could not guide any.
  if (!tour.question.refresh || !new_curvature || tour.question.newton.rough() ||
      steering.replans() >= kMaxReplans) {
    return std::nullopt;
  }
  if (!setting.method.full()) {
    return Recentre(tour, plan, tour.sums.Of(Total::kInterceptCurvature, setting.method.size()),
                    tour.pooled.diagonal);
  }
  if (auto replan = Recentre(tour, plan, tour.pooled)) return replan;
  if (tour.sums.Has(Total::kFrailCurvature)) {
    // A frail outlier can hide a bad centre from the whole curvature, but not from the certificate.
    if (auto replan = Recentre(tour, plan, tour.firm)) return replan;
  }
  if (!regular) return std::nullopt;
  if (setting.method.sparse()) return first ? SetAsideSparse(tour, setting) : std::nullopt;
  if (setting.method.size() > kLargeMatrix && tour.LeastPivot() > kClearPivot) return std::nullopt;

  const Matrix hessian = Unwhitened(tour.pooled.full, plan);
  const Orthogonal orthogonal(tour.pooled.full,
                              first ? std::optional(AliasRule(plan, hessian)) : std::nullopt);
  if (!orthogonal.aliased.empty()) return SetAside(orthogonal.aliased, hessian, plan);
  const Matrix whitening =
      plan.whitening().empty() ? orthogonal.upper : model::WhiteningOf(plan) * orthogonal.upper;
  if (orthogonal.condition <= kWorstCondition || !whitening.allFinite()) return std::nullopt;
  Replan replan{plan, orthogonal.upper.triangularView<Eigen::Upper>().solve(tour.question.x)};
  model::SetWhitening(whitening, replan.plan);
  return replan;
}

}  // namespace walkman::fit
