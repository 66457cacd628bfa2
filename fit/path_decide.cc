#include <algorithm>

#include "base/long_step.h"
#include "fit/certificate.h"
#include "fit/line_search.h"
#include "fit/path.h"
#include "fit/working_set.h"
#include "model/job.h"
#include "model/limits.h"
#include "model/terms/regularizers.h"
#include "solver/shared_step.h"

namespace walkman::fit {
namespace {

using solver::Vector;
using Point = v1::FoldPath::Point;

// New values of l1 begin at a rate that starts them all within this many sweeps, while the last one
// begun is near enough to guide them and the token has room.
constexpr int kSweepsToBegin = 25;
constexpr double kGuidingError = 0.3;
constexpr int64_t kMostPathNumbers = 4 << 20;

// A step of this many times the root of the tolerance leaves an error within the tolerance.
constexpr double kLastStep = 0.25;
constexpr double kNearlySolved = 0.01;  // A working set's next sweep then asks about the rest too.
constexpr uint32_t kMaxPointSweeps = 40;
constexpr double kPathFloor = 1e-12;  // Added to the curvature, relative to its diagonal.

// The small end of a wide path costs most. So once this many coefficients are in play, it ends
// where the error has risen for so many values of l1, by this much in all.
constexpr int kCostlyPath = 200;
constexpr int kRisingValues = 5;
constexpr double kClearRise = 1.01;

// A fold's variance below this much of its squared mean has lost too many digits to the plan's
// centre, unless it is only the rounding of a constant.
constexpr double kLeastFoldVariance = 1e-6;
constexpr double kConstantVariance = 1e-13;

// Hands out the numbers of each total in the order in which sites appended them.
class TotalsReader {
 public:
  TotalsReader(const Sums& sums, const std::map<Total, int64_t>& shape) {
    for (const auto& [total, count] : shape) totals_[total] = {sums.Of(total, count), 0};
  }

  Vector Next(Total total, int64_t count) {
    auto& [numbers, used] = totals_.at(total);
    return numbers.segment(std::exchange(used, used + count), count);
  }
  double Next(Total total) { return Next(total, 1)[0]; }

 private:
  std::map<Total, std::pair<Vector, int64_t>> totals_;
};

// Returns false if the plan's units do not suit the fold.
bool SettleFold(const FoldMoments& moments, const Setting& setting, v1::FoldPath& fold) {
  if (!(moments.share > 0)) return false;
  fold.set_share(moments.share);
  fold.set_held_out_weight(moments.held_out_weight);
  const model::Layout layout(setting.plan);
  if (setting.job.standardize()) *fold.mutable_deviations() = setting.plan.deviations();
  for (int term = 0; term < layout.terms(); ++term) {
    const int j = layout.Slot(term);
    if (j < 0) continue;
    const double square = std::pow(moments.means[j] / moments.share, 2);
    const double variance = (moments.within[j] + moments.squares[j]) / moments.share - square;
    const bool constant = moments.within[j] == 0 && variance <= kConstantVariance * square;
    if (!constant && !(variance > kLeastFoldVariance * square)) return false;
    // Any penalty holds at zero a column that the intercept can stand in for.
    if (fold.deviations().empty() || (constant && (layout.intercept() || square == 0))) continue;
    fold.set_deviations(term, constant ? 0 : layout.Scale(term) * std::sqrt(variance));
  }
  return true;
}

// A fold's loss around a point.
struct Quadratic {
  Vector x;
  double loss;
  Vector gradient;
  solver::Metric curvature;
  Packing packing;
};

// Takes one fold from a sweep's totals to its next points.
class FoldStepper {
 public:
  FoldStepper(const Setting& setting, v1::FoldPath& fold)
      : setting_(setting), fold_(fold), plan_(setting.plan) {
    if (!fold.deviations().empty()) *plan_.mutable_deviations() = fold.deviations();
  }

  // Returns false if a point will not converge.
  bool Advance(TotalsReader& totals) {
    google::protobuf::RepeatedPtrField<Point> asked;
    asked.Swap(fold_.mutable_points());
    for (Point& point : asked) {
      if (point.solved()) {
        fold_.set_held_out(static_cast<int>(point.index()), totals.Next(Total::kHeldOutDeviance));
        continue;
      }
      if (point.sweeps() >= kMaxPointSweeps) return false;
      point.set_sweeps(point.sweeps() + 1);
      const bool overflow = totals.Next(Total::kOverflows) > 0;
      Quadratic model = ReadModel(point, totals);
      const double objective = overflow ? HUGE_VAL : model.loss + PenaltyAt(point).Value(model.x);
      if (point.stride().empty() && overflow) return false;
      if (!point.stride().empty() &&
          Overshot(objective, point.objective(), point.newton(), point.objective())) {
        Retreat(std::move(point));
        continue;
      }
      const bool last = point.index() + 1 == fold_.begun() && !point.newton().inner();
      const double error = Step(model, point);
      if (!std::isfinite(error) || (last && !BeginMore(std::move(model), error))) return false;
    }
    return !fold_.points().empty() || std::cmp_greater_equal(fold_.begun(), End());
  }

 private:
  int End() const {
    return fold_.end() != 0 ? static_cast<int>(fold_.end()) : setting_.task.l1_size();
  }

  solver::Penalty PenaltyAt(const Point& point) const {
    const double l1 = setting_.task.l1(static_cast<int>(point.index()));
    return dynamic_cast<solver::Penalty&>(*model::MakeRegularizer(setting_.job, plan_, l1, {}));
  }

  Quadratic ReadModel(const Point& point, TotalsReader& totals) const {
    const int size = setting_.method.size();
    const Packing packing(size, point.newton());
    const double share = fold_.share();
    Vector gradient = totals.Next(Total::kGradient, GradientSize(size, point.newton())) / share;
    if (point.newton().inner())
      gradient = Widened({gradient.begin(), gradient.end()}, point.newton());
    return {Widened(point.x(), point.newton()), totals.Next(Total::kLoss) / share,
            std::move(gradient),
            packing.Unpack(totals.Next(Total::kCurvature, packing.PackedSize()) / share), packing};
  }

  void Retreat(Point point) {
    const Vector stride = model::View(point.stride());
    const double fraction = Shorten(0, *point.mutable_newton());
    model::Store(model::View(point.x()) - (1 - fraction) * stride, *point.mutable_x());
    model::Store(fraction * stride, *point.mutable_stride());
    *fold_.add_points() = std::move(point);
  }

  // Adds the point, moved to the model's minimum at its own l1. Returns the step's relative size.
  double Step(const Quadratic& model, const Point& point) {
    const solver::Penalty penalty = PenaltyAt(point);
    const Vector& diagonal = model.curvature.diagonal;
    const Vector floor = (diagonal.array() > 0).select(kPathFloor * diagonal, 1);
    solver::SharedStep shared(penalty, model.curvature.Plus(solver::Metric::Diagonal(floor)),
                              model.x);
    const Vector step = shared.Solve(-model.gradient) - model.x;
    const Landing landing = Land(model.x, step, model.gradient, model.curvature, model.packing);
    const Vector stride = landing.x - model.x;
    const double objective = model.loss + penalty.Value(model.x);
    const double error = RelativeSize(step, model.x, diagonal.cwiseSqrt(), LeastSize(objective));
    const bool small = error <= kLastStep * std::sqrt(model::Tolerance(setting_.job));
    std::vector<solver::Index> loose =
        LooseZeros(stride, model.gradient, model.curvature, model.packing, penalty);
    const bool working_set = setting_.method.working_set();
    if (working_set && IsCrowded(landing.x)) {
      // A grid of the user's is solved whole, by a token for each fold.
      if (point.index() < 2 || !setting_.job.l1_grid().empty()) return HUGE_VAL;
      fold_.set_end(std::min<uint32_t>(point.index(), End()));
      return error;
    }

    Point& next = *fold_.add_points();
    next.set_index(point.index());
    next.set_solved(exact_ || (small && loose.empty() && !point.newton().inner()));
    if (!small) loose.clear();
    if (working_set) {
      *next.mutable_newton() =
          next.solved() ? WorkingSetAt(landing.x)
                        : AskWorkingSet(landing, model.x, model.gradient, diagonal, penalty, loose);
      next.mutable_newton()->set_inner(!next.solved() && error > kNearlySolved);
    } else if (!next.solved()) {
      *next.mutable_newton() = AskAt(landing, model.x, model.gradient, penalty, small);
    }
    StoreInPlay(landing.x, next.newton(), *next.mutable_x());
    if (next.solved()) return error;
    StoreInPlay(stride, next.newton(), *next.mutable_stride());
    next.set_objective(objective);
    next.set_sweeps(point.sweeps());
    return error;
  }

  // `model` is that of the last value begun, which has just taken a step of this size.
  bool BeginMore(Quadratic model, double error) {
    const int rate = (setting_.task.l1_size() - 1) / kSweepsToBegin + 1;
    int count = error <= kGuidingError && HasRoom() ? rate : 0;
    // If the last value begun is solved, no later sweep brings a model to begin the next from.
    while (std::cmp_less(fold_.begun(), End()) &&
           (count-- > 0 || fold_.points().rbegin()->solved())) {
      if (exact_) {
        // Exact anywhere, so it may move to where the solver has least to do.
        const Vector x = model::View(fold_.points().rbegin()->x());
        model.gradient += model.curvature.Times(x - model.x);
        model.x = x;
      }
      Point point;
      point.set_index(fold_.begun());
      fold_.set_begun(fold_.begun() + 1);
      fold_.add_held_out(0);
      if (!std::isfinite(Step(model, point))) return false;
    }
    return true;
  }

  bool HasRoom() const {
    const auto shape = PathShape({&fold_, &fold_ + 1}, setting_.method.size());
    const int64_t numbers = shape.at(Total::kCurvature) + shape.at(Total::kGradient);
    return numbers * setting_.task.folds() < kMostPathNumbers;
  }

  const Setting& setting_;
  v1::FoldPath& fold_;
  v1::Plan plan_;  // With the fold's own deviations.
  // Whether one sweep's model holds everywhere.
  const bool exact_ = setting_.quadratic && !setting_.method.working_set();
};

bool HasClearlyRisen(const FoldPaths& folds) {
  const int scored = CountScored(folds);
  const auto& points = folds[0].points();
  if (scored <= kRisingValues || points.empty() || points[0].newton().in_play_size() < kCostlyPath)
    return false;
  Vector errors = Vector::Zero(scored);
  for (const v1::FoldPath& fold : folds) errors += model::View(fold.held_out()).head(scored);
  const Vector last = errors.tail(kRisingValues + 1);
  return std::ranges::is_sorted(last) && last[kRisingValues] > kClearRise * errors.minCoeff();
}

// Drops the values of l1 from `end` on.
void CutPath(uint32_t end, FoldPaths& folds) {
  for (v1::FoldPath& fold : folds) {
    while (!fold.points().empty() && fold.points().rbegin()->index() >= end)
      fold.mutable_points()->RemoveLast();
    fold.set_begun(std::min(fold.begun(), end));
    fold.mutable_held_out()->Truncate(static_cast<int>(fold.begun()));
  }
}

// Gives every fold the earliest end that any has met, and returns it.
uint32_t AgreeEnd(const Setting& setting, FoldPaths& folds) {
  const auto grid = static_cast<uint32_t>(setting.task.l1_size());
  uint32_t end = grid;
  for (const v1::FoldPath& fold : folds) end = std::min(end, fold.end() != 0 ? fold.end() : grid);
  for (v1::FoldPath& fold : folds) fold.set_end(end < grid ? end : 0);
  CutPath(end, folds);
  return end;
}

Ending GiveUpPath() { return EndAs(v1::STALLED, "the folds cannot share one plan"); }

}  // namespace

Decision BeginPath(v1::Plan plan, Steering steering, const v1::Task& task) {
  const bool working_set = plan.metric() == v1::Job::WORKING_SET;
  if (plan.metric() != v1::Job::FULL && !working_set) return GiveUpPath();
  PathQuestion question{.steering = std::move(steering)};
  for (uint32_t k = 0; k < task.folds(); ++k) {
    v1::FoldPath& fold = *question.folds.Add();
    fold.set_begun(1);
    fold.add_held_out(0);
    Point& first = *fold.add_points();
    const Vector zero = Vector::Zero(model::WalkSize(plan));
    if (working_set) *first.mutable_newton() = WorkingSetAt(zero);
    StoreInPlay(zero, first.newton(), *first.mutable_x());
  }
  question.plan = std::move(plan);
  return question;
}

Decision DecidePath(PathQuestion question, const Sums& sums, const Setting& setting) {
  const int size = setting.method.size();
  const LongStep step("stepping the folds");
  TotalsReader totals(sums, PathShape(question.folds, size));
  for (v1::FoldPath& fold : question.folds) {
    if (fold.share() == 0) {
      const Vector packed = totals.Next(Total::kMoments, FoldMoments::Count(size));
      if (!SettleFold(FoldMoments::Unpack(packed.data(), size), setting, fold)) return GiveUpPath();
    }
    if (!FoldStepper(setting, fold).Advance(totals)) return GiveUpPath();
    step.Advance(1, question.folds.size());
  }
  question.plan.reset();
  question.steering.set_tours(question.steering.tours() + 1);
  const uint32_t end = AgreeEnd(setting, question.folds);
  const int scored = CountScored(question.folds);
  const bool risen = setting.method.working_set() && setting.job.l1_grid().empty() &&
                     HasClearlyRisen(question.folds);
  if (std::cmp_less(scored, end) && !risen) return question;
  CutPath(scored, question.folds);
  const std::string why = risen
                              ? "the error was rising"
                              : absl::StrCat("the next has ", model::kMaxWorkingSet,
                                             " coefficients or more; --l1-grid tries smaller ones");
  Ending ending =
      EndAs(v1::CONVERGED, scored == setting.task.l1_size()
                               ? ""
                               : absl::StrCat("cross-validation stopped after ", scored, " of ",
                                              setting.task.l1_size(), " values of l1, as ", why));
  *ending.outcome.mutable_end()->mutable_folds() = std::move(question.folds);
  return ending;
}

int CountScored(const FoldPaths& folds) {
  int fewest = folds.empty() ? 0 : INT_MAX;
  for (const v1::FoldPath& fold : folds) {
    // Points may be solved out of turn.
    const uint32_t scored = fold.points().empty() ? fold.begun() : fold.points(0).index();
    fewest = std::min(fewest, static_cast<int>(scored));
  }
  return fewest;
}

}  // namespace walkman::fit
