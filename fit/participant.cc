#include "fit/participant.h"

#include "fit/certificate.h"
#include "fit/path.h"
#include "model/terms/regularizers.h"

namespace walkman::fit {

using solver::Metric;
using solver::Vector;

Participant::Participant(const v1::Job& job, const v1::Task& task,
                         const model::Extensions& extensions, v1::Plan plan, model::Problem problem,
                         int self, int agents, model::SharedAbilities shared)
    : job_(job),
      task_(task),
      extensions_(extensions),
      shared_(shared),
      plan_(std::move(plan)),
      rows_{std::move(problem), self},
      regularizer_(model::MakeRegularizer(job, plan_, task.l1(0), extensions)),
      method_(job, plan_, *regularizer_),
      quasi_newton_(shared.wide && model::TakesQuasiNewtonSteps(job, plan_.metric())),
      newton_(quasi_newton_ || (shared.newton && model::TakesNewtonSteps(job, plan_.metric()))) {
  // The paper gives every site the same stiffness.
  rows_.share = job.plain() ? 1.0 / agents : rows_.problem.share;
}

void Participant::EndWalk(const Steering& steering) {
  update_.reset();
  onlooker_.reset();
  if (steering.held_out_size() == path_step_) return;
  path_step_ = steering.held_out_size();
  regularizer_ = model::MakeRegularizer(job_, plan_, task_.l1(path_step_), extensions_);
}

Sums Participant::Answer(const TourQuestion& question) {
  EndWalk(question.steering);
  x_ = question.x;
  if (question.reset) guard_ = {};
  Measurement measurement = Measure(question, setting(), rows_, std::move(memory_));
  memory_ = std::move(measurement.memory);
  return std::move(measurement.sums);
}

Sums Participant::Answer(const PathQuestion& question) const {
  return MeasurePath(question, setting(), rows_.problem);
}

void Participant::KeepCurvature(const Sums& sums) {
  pooled_ = method_.GramIn(sums, Total::kCurvature);
}

void Participant::Brief(const Steering& steering, const Vector& curvature) {
  EndWalk(steering);
  if (steering.objective() <= steering.start_objective()) trusted_ = x_;
  const Metric& hessian = memory_.curvature.hessian;
  if (curvature.size() > 0) {
    pooled_ = method_.PackingFor().Unpack(curvature);
    memory_.metric =
        hessian.Scaled(method_.own()).Plus(method_.Common(pooled_).Scaled(rows_.share));
    units_ = pooled_.diagonal.cwiseAbs().cwiseSqrt();
  }
  least_size_ = LeastSize(steering.objective());
  memory_.emphasis = method_.Emphasis(*regularizer_, memory_.anchor, steering);
  const auto stiffen = [&](Metric metric) {
    if (memory_.emphasis.size() > 0) metric.diagonal.array() *= memory_.emphasis.array();
    return metric.Scaled(steering.beta());
  };
  solver::SharedStep shared(*regularizer_, stiffen(method_.Total(pooled_)), memory_.anchor);
  if (rows_.share == 0) {
    onlooker_.emplace(std::move(shared));
    return;
  }
  solver::UpdateOptions options = method_.UpdateAt(steering.relaxation());
  if (!loss().quadratic() && !job_.plain()) options.guard = &guard_;
  update_.emplace(rows_.problem.objective, std::move(shared), stiffen(memory_.metric), options,
                  hessian.full);
}

double Participant::Visit(model::Numbers& sum) {
  Vector values = model::View(sum);
  Vector x = update_ ? update_->Visit(memory_.state, values) : onlooker_->Solve(values);
  model::Store(values, sum);
  if (!x.allFinite()) return HUGE_VAL;
  const double movement = RelativeSize(x - x_, x, units_, least_size_);
  x_ = std::move(x);
  return movement;
}

}  // namespace walkman::fit
