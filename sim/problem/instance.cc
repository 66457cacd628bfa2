#include "sim/problem/instance.h"

#include <algorithm>
#include <cmath>
#include <deque>

#include "base/text.h"
#include "model/families/family.h"
#include "model/job.h"
#include "model/survey/plan.h"
#include "model/survey/survey.h"
#include "model/terms/regularizers.h"
#include "sim/problem/newton.h"

namespace walkman::sim {
namespace {

absl::StatusOr<v1::Survey> SurveyAll(std::deque<model::Site>& sites,
                                     const std::vector<std::string>& categorical,
                                     const model::Readings& readings) {
  v1::Survey total;
  for (model::Site& site : sites) {
    const absl::StatusOr<v1::Survey>& survey =
        site.Survey({categorical.begin(), categorical.end()}, readings);
    WALKMAN_RETURN_IF_ERROR(survey.status());
    WALKMAN_RETURN_IF_ERROR(model::MergeSurvey(*survey, total));
    WALKMAN_RETURN_IF_ERROR(model::CheckLevelCounts(total, false));
  }
  return total;
}

absl::StatusOr<v1::Plan> PlanAll(std::deque<model::Site>& sites, const v1::Job& job) {
  const model::SharedAbilities shared{.wide = false};
  std::vector<std::string> texts;
  model::Readings readings;
  while (true) {
    WALKMAN_ASSIGN_OR_RETURN(const v1::Survey survey, SurveyAll(sites, texts, readings));
    WALKMAN_ASSIGN_OR_RETURN(const bool more, model::AskMore(survey, shared, texts, readings));
    if (!more) return model::MakePlan(survey, job, shared, readings);
  }
}

absl::Status FindOptimum(const v1::Job& job, Instance& instance) {
  instance.optimum = instance.start;
  if (job.l2() == 0 && job.l1() == 0) {
    const std::vector<Index> collinear =
        solver::DependentColumns(PooledHessian(instance.shares, instance.start), 1e-12);
    if (!collinear.empty()) {
      return BadInput("errors are measured from the one optimum, and collinear columns leave many;",
                      " add --l2, or --drop ",
                      ListNames(model::SlotNames(instance.plan, collinear)));
    }
  }
  const NewtonProblem pooled{instance.shares, 1, *instance.regularizer, 0, instance.start};
  const NewtonReport report = MinimizeByNewton(pooled, 1e-12, instance.optimum);
  if (!report.converged) {
    return BadInput("the pooled problem has no optimum to measure errors from; `walkman fit` with",
                    " the same flags says why");
  }
  if (instance.optimum.norm() <= report.resolution) {
    return BadInput("the optimum is where every method starts, so there is nothing to compare;",
                    " lower --l1 or add features");
  }
  return absl::OkStatus();
}

}  // namespace

Vector Instance::Gradient(int agent, const Vector& x) const {
  Vector gradient;
  shares[agent].Evaluate(x, gradient);
  gradient *= agents();
  return gradient;
}

Vector Instance::Prox(const Vector& x, double step) const {
  return smooth ? x : regularizer->Prox(x, Vector::Constant(x.size(), 1 / step));
}

double Instance::LargestLipschitz() const { return std::ranges::max(lipschitz); }

absl::StatusOr<Instance> MakeInstance(const v1::Job& job,
                                      const std::vector<model::SiteOptions>& sites,
                                      solver::Graph graph, const InstanceOptions& options) {
  WALKMAN_RETURN_IF_ERROR(model::ValidateJob(job));
  if (job.l1_auto()) return BadInput("simulate needs a number for --l1");
  if (job.penalty() != v1::Job::LASSO || !job.regularizer().empty()) {
    return BadInput("simulate takes no --penalty or --regularizer: it measures errors from the one",
                    " optimum of a built-in convex penalty");
  }
  if (sites.size() < 2 || graph.size() != std::ssize(sites)) {
    return BadInput(
        "simulate needs two agents or more; give several files, --agents or --split-by");
  }
  v1::Job planned = job;
  planned.set_plain(!options.standardize);
  planned.set_metric(v1::Job::DIAGONAL);
  const v1::Task task;
  std::deque<model::Site> readers;
  for (const model::SiteOptions& site : sites)
    readers.emplace_back(site, planned, task, model::SharedAbilities{.wide = false});

  Instance instance;
  instance.graph = std::move(graph);
  WALKMAN_ASSIGN_OR_RETURN(instance.plan, PlanAll(readers, planned));
  const int size = model::WalkSize(instance.plan);
  if (size > kMaxCoefficients) {
    return BadInput("simulate takes at most ", kMaxCoefficients,
                    " coefficients, and this model has ", size);
  }
  for (model::Site& reader : readers) {
    WALKMAN_ASSIGN_OR_RETURN(model::Problem problem, reader.Build(instance.plan));
    problem.objective.weights *= options.loss_factor;
    instance.shares.push_back(std::move(problem.objective));
  }
  instance.regularizer = model::MakeRegularizer(job, instance.plan, job.l1(), {});
  instance.smooth = model::IsUnpenalized(job);
  instance.concave = model::FamilyOf(job).traits().concave;
  // Zero is a stationary point of NN-PCA.
  instance.start = Vector::Constant(size, instance.concave ? 1 / std::sqrt(size) : 0);
  if (!instance.concave) WALKMAN_RETURN_IF_ERROR(FindOptimum(job, instance));

  const Vector& at = instance.concave ? instance.start : instance.optimum;
  instance.hessian = PooledHessian(instance.shares, at);
  for (const solver::Objective& share : instance.shares) {
    instance.lipschitz.push_back(
        instance.agents() * share.Lipschitz(share.CurvatureBounds(at), Vector::Ones(size), 1e-4));
  }
  if (!(instance.MeanCurvature() > 0)) return BadInput("every column is zero");
  return instance;
}

}  // namespace walkman::sim
