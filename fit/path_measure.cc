#include "base/long_step.h"
#include "fit/measure.h"
#include "fit/path.h"
#include "fit/working_set.h"
#include "model/result/quality.h"

namespace walkman::fit {
namespace {

using solver::Index;
using solver::Vector;

// A variance below this much of the squared mean is lost in the difference of the two.
constexpr double kLostVariance = 1e-8;

FoldMoments MomentsOfFold(const solver::Objective& fitted, const Vector& held_out) {
  const Vector& weights = fitted.weights;
  const Vector zero = Vector::Zero(fitted.size());
  FoldMoments moments{weights.sum(), held_out.sum(), zero, zero, zero};
  if (moments.share == 0) return moments;
  moments.means = fitted.design.TransposeTimes(weights);
  moments.squares = moments.means.cwiseAbs2() / moments.share;
  moments.within = fitted.design.GramDiagonal(weights) - moments.squares;
  Index heaviest = 0;
  weights.maxCoeff(&heaviest);
  for (Index j = 0; j < fitted.size(); ++j) {
    if (moments.squares[j] == 0 || moments.within[j] > kLostVariance * moments.squares[j]) continue;
    // About one of its own cells, a constant column has exactly no variance.
    Vector cells = fitted.design.Columns({j}).Times(Vector::Ones(1));
    cells.array() -= double{cells[heaviest]};
    cells.array() -= cells.dot(weights) / moments.share;
    moments.within[j] = cells.cwiseAbs2().dot(weights);
  }
  return moments;
}

}  // namespace

FoldMoments FoldMoments::Unpack(const double* packed, int size) {
  const Eigen::Map<const solver::Matrix> columns(packed + 2, size, 3);
  return {packed[0], packed[1], columns.col(0), columns.col(1), columns.col(2)};
}

Vector FoldMoments::Pack() const {
  Vector packed(Count(static_cast<int>(means.size())));
  packed << share, held_out_weight, means, squares, within;
  return packed;
}

std::map<Total, int64_t> PathShape(const FoldPaths& folds, int size) {
  std::map<Total, int64_t> shape = {{Total::kMoments, 0},   {Total::kLoss, 0},
                                    {Total::kOverflows, 0}, {Total::kGradient, 0},
                                    {Total::kCurvature, 0}, {Total::kHeldOutDeviance, 0}};
  for (const v1::FoldPath& fold : folds) {
    if (fold.share() == 0) shape[Total::kMoments] += FoldMoments::Count(size);
    for (const v1::FoldPath::Point& point : fold.points()) {
      if (point.solved()) {
        ++shape[Total::kHeldOutDeviance];
        continue;
      }
      ++shape[Total::kLoss];
      ++shape[Total::kOverflows];
      shape[Total::kGradient] += GradientSize(size, point.newton());
      shape[Total::kCurvature] += Packing(size, point.newton()).PackedSize();
    }
  }
  return shape;
}

Sums MeasurePath(const PathQuestion& question, const Setting& setting,
                 const model::Problem& problem) {
  const int size = setting.method.size();
  Sums sums;
  const auto append = [&](Total total, const Vector& values) {
    sums.totals[total].Add(values.data(), values.data() + values.size());
  };
  const LongStep step("summing the folds");
  solver::Objective fitted = problem.objective;
  const Eigen::Map<const Eigen::ArrayXi> folds(problem.folds.data(), std::ssize(problem.folds));
  for (int k = 0; k < question.folds.size(); ++k) {
    fitted.weights = (folds == k).select(0, problem.objective.weights);
    const Vector held_out = (problem.objective.weights - fitted.weights) * setting.plan.weight();
    if (question.folds[k].share() == 0) {
      append(Total::kMoments, MomentsOfFold(fitted, held_out).Pack());
    }
    for (const v1::FoldPath::Point& point : question.folds[k].points()) {
      const Vector x = Widened(point.x(), point.newton());
      if (point.solved()) {
        // Larger is no worse a score, and sums must stay finite.
        constexpr double kWorstDeviance = 1e290;
        const double deviance = model::HeldOutDeviance(setting.job, fitted, held_out, x);
        sums.totals[Total::kHeldOutDeviance].Add(std::fmin(deviance, kWorstDeviance));
        continue;
      }
      const Packing packing(size, point.newton());
      Vector gradient;
      const double loss = fitted.Evaluate(x, gradient);
      const bool tame = IsTame(loss, gradient);
      sums.totals[Total::kOverflows].Add(tame ? 0 : 1);
      // Under masks a gap, or the total would be that of the other sites alone.
      const double none = setting.job.private_() ? std::nan("") : 0;
      sums.totals[Total::kLoss].Add(tame ? loss : none);
      append(Total::kGradient,
             GradientFor(tame ? gradient : Vector::Constant(size, none), point.newton()));
      append(Total::kCurvature, tame ? packing.Measure(fitted.design, fitted.RowCurvatures(x))
                                     : Vector::Constant(packing.PackedSize(), none));
    }
    step.Advance(1, question.folds.size());
  }
  return sums;
}

}  // namespace walkman::fit
