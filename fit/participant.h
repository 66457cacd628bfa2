#pragma once

#include <memory>
#include <optional>

#include "fit/decide.h"
#include "fit/measure.h"
#include "fit/secants.h"
#include "model/job.h"

namespace walkman::fit {

// One site under one plan: what it remembers between tours, and its updates on the walk.
class Participant {
 public:
  // The job, the task and the extensions must outlive this.
  Participant(const v1::Job& job, const v1::Task& task, const model::Extensions& extensions,
              v1::Plan plan, model::Problem problem, int self, int agents,
              model::SharedAbilities shared);
  Participant(const Participant&) = delete;

  // Measures, and remembers the tour. No Visit may follow until Brief.
  Sums Answer(const TourQuestion& question);

  Sums Answer(const PathQuestion& question) const;

  // Keeps a closed tour's curvature, so that later tours that end here need not sum it again.
  void KeepCurvature(const Sums& sums);

  // Takes up what the tour that it answered last decided. `curvature` is as in WalkOrders.
  void Brief(const Steering& steering, const solver::Vector& curvature);

  // The Walkman update. Returns the relative change in x since the last visit.
  double Visit(model::Numbers& sum);

  // Both are valid until the next Answer or Brief.
  Setting setting() const {
    return {job_,
            task_,
            plan_,
            *regularizer_,
            method_,
            loss().quadratic(),
            shared_.thorough,
            newton_,
            shared_.studies,
            quasi_newton_,
            shared_.diagnostics};
  }
  History history() const { return {memory_.origin, memory_.stride, pooled_, trusted_, &secants_}; }

  const v1::Plan& plan() const { return plan_; }
  const SiteRows& rows() const { return rows_; }
  const Method& method() const { return method_; }
  const solver::Regularizer& regularizer() const { return *regularizer_; }
  const solver::Loss& loss() const { return *rows_.problem.objective.loss; }
  const solver::LocalState& state() const { return memory_.state; }
  const solver::Metric& pooled() const { return pooled_; }  // As last briefed or kept.
  const solver::Vector& x() const { return x_; }            // The newest estimate seen here.
  const solver::Vector& stride() const { return memory_.stride; }

 private:
  // Ends the walk's updates, and moves the regulariser to the l1 that the steering has reached.
  void EndWalk(const Steering& steering);

  const v1::Job& job_;
  const v1::Task& task_;
  const model::Extensions& extensions_;
  model::SharedAbilities shared_;
  v1::Plan plan_;
  SiteRows rows_;
  int path_step_ = 0;
  std::unique_ptr<solver::Regularizer> regularizer_;
  Method method_;
  bool quasi_newton_;
  bool newton_;

  SiteMemory memory_;
  solver::Vector x_;
  solver::Vector trusted_;
  solver::Metric pooled_;    // H
  mutable Secants secants_;  // Decide adds to them.
  solver::StepGuard guard_;
  std::optional<solver::Update> update_;
  std::optional<solver::SharedStep> onlooker_;  // Instead, at a site with no rows: it only reads x.
  solver::Vector units_;                        // The square root of H's diagonal.
  double least_size_ = 0;
};

}  // namespace walkman::fit
