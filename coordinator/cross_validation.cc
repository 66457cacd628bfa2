#include "coordinator/cross_validation.h"

#include <algorithm>
#include <cmath>

#include "model/job.h"
#include "model/limits.h"

namespace walkman::coordinator {
namespace {

constexpr int kDefaultGridSize = 50;

std::vector<double> GridFor(const v1::Job& job, const v1::Outcome& probe) {
  std::vector<double> grid(job.l1_grid().begin(), job.l1_grid().end());
  if (grid.empty()) {
    // With more columns than rows, the small end of the path only interpolates.
    const bool wide = probe.end().plan().rows() < static_cast<uint64_t>(probe.end().x_size());
    const double top = std::clamp(probe.l1_ceiling(), 1e-90, model::kMaxMagnitude);
    for (int k = 0; k < kDefaultGridSize; ++k) {
      grid.push_back(top * std::pow(wide ? 1e-2 : 1e-3, k / (kDefaultGridSize - 1.0)));
    }
  }
  std::ranges::sort(grid, std::greater());
  grid.erase(std::unique(grid.begin(), grid.end()), grid.end());
  return grid;
}

}  // namespace

v1::Task ProbeTask() {
  v1::Task task;
  task.add_l1(model::kMaxMagnitude);
  return task;
}

absl::StatusOr<std::vector<v1::Task>> FoldTasks(const v1::Job& job, const v1::Outcome& probe) {
  const auto& labels = probe.end().plan().folds();
  const int count = job.fold_column().empty() ? model::FoldCount(job) : labels.size();
  if (count < 2) return BadInput("--fold-column needs at least two values");
  if (!(probe.l1_ceiling() > 0)) {
    return BadInput("--l1 auto has nothing to choose: no column is related to the target");
  }
  const std::vector<double> grid = GridFor(job, probe);
  std::vector<v1::Task> tasks(count);
  for (int k = 0; k < count; ++k) {
    tasks[k].set_fold(k + 1);
    if (!job.fold_column().empty()) tasks[k].set_fold_label(labels[k]);
    tasks[k].mutable_l1()->Add(grid.begin(), grid.end());
  }
  return tasks;
}

v1::Task JoinFolds(const std::vector<v1::Task>& tasks) {
  v1::Task joined;
  *joined.mutable_l1() = tasks.front().l1();
  joined.set_folds(tasks.size());
  for (const v1::Task& task : tasks) joined.add_fold_labels(task.fold_label());
  return joined;
}

std::vector<v1::Outcome> PartFolds(const v1::Outcome& outcome) {
  std::vector<v1::Outcome> parts;
  for (const v1::FoldPath& fold : outcome.end().folds()) {
    v1::Outcome& part = parts.emplace_back();
    *part.mutable_end()->mutable_course()->mutable_held_out() = fold.held_out();
    part.set_held_out_weight(fold.held_out_weight());
  }
  return parts;
}

absl::StatusOr<v1::CrossValidation> Summarize(const v1::Job& job, const v1::Outcome& probe,
                                              const std::vector<const v1::Outcome*>& folds) {
  std::vector<double> grid = GridFor(job, probe);
  // A wide path may end early, for all folds at once.
  const size_t scored = folds.empty() ? 0 : folds.front()->end().course().held_out_size();
  if (scored > 0 && scored < grid.size()) grid.resize(scored);
  std::vector<const v1::Outcome*> used;
  double weight = 0;
  for (const v1::Outcome* fold : folds) {
    if (fold->end().course().held_out_size() != std::ssize(grid)) {
      return BadInput("a fold reported the wrong number of points");
    }
    if (fold->held_out_weight() > 0) used.push_back(fold);
    weight += fold->held_out_weight();
  }
  if (used.size() < 2) return BadInput("fewer than two folds have rows");

  v1::CrossValidation summary;
  summary.set_folds(used.size());
  for (int k = 0; k < std::ssize(grid); ++k) {
    double mean = 0;
    double variance = 0;
    for (const v1::Outcome* fold : used) mean += fold->end().course().held_out(k) / weight;
    for (const v1::Outcome* fold : used) {
      const double gap = fold->end().course().held_out(k) / fold->held_out_weight() - mean;
      variance += fold->held_out_weight() / weight * gap * gap;
    }
    v1::CrossValidation::Point& point = *summary.add_curve();
    point.set_l1(grid[k]);
    point.set_error(mean);
    point.set_std_error(std::sqrt(variance / (summary.folds() - 1)));
  }
  const auto& best =
      *std::ranges::min_element(summary.curve(), {}, &v1::CrossValidation::Point::error);
  summary.set_l1_min(best.l1());
  summary.set_l1_1se(best.l1());
  for (const v1::CrossValidation::Point& point : summary.curve()) {
    if (point.error() <= best.error() + best.std_error()) {
      summary.set_l1_1se(std::max(summary.l1_1se(), point.l1()));
    }
  }
  return summary;
}

}  // namespace walkman::coordinator
