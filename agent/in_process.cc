#include "agent/in_process.h"

#include "model/job.h"
#include "model/result/result.h"

namespace walkman::agent {

absl::StatusOr<v1::Result> RunInProcess(const v1::Job& job,
                                        const std::vector<model::SiteOptions>& sites,
                                        const solver::Graph& graph, const HopObserver& observe) {
  WALKMAN_RETURN_IF_ERROR(model::ValidateJob(job));
  if (job.l1_auto()) return BadInput("--l1 auto needs real agents; use fit");
  if (sites.empty() || graph.size() != std::ssize(sites) || !graph.CutOff().empty()) {
    return BadInput("the graph must be strongly connected, with one node for each site");
  }
  const Clock clock;
  v1::JobRecord record;
  *record.mutable_job() = job;
  record.set_l1(job.l1());
  v1::Task task;
  task.add_l1(job.l1());
  std::vector<std::unique_ptr<Walker>> walkers;
  for (int self = 0; self < graph.size(); ++self) {
    record.add_members()->set_name(sites[self].name);
    walkers.push_back(
        std::make_unique<Walker>(TaskContext{sites[self], job, task, graph, clock, self}));
  }

  v1::Token token;
  walkers[0]->OpenEpoch(token);
  for (int holder = 0; !record.has_outcome();) {
    Walker::Step step = walkers[holder]->Handle(token);
    if (auto* outcome = std::get_if<v1::Outcome>(&step)) {
      *record.mutable_outcome() = std::move(*outcome);
    } else if (std::holds_alternative<Walker::Restart>(step)) {
      return absl::InternalError("an agent could not follow the token");
    } else if (observe && !observe(token, holder, walkers)) {
      *record.mutable_outcome() = walkers[holder]->Abandon(v1::CANCELLED, "stopped by the caller");
    } else {
      holder = std::get<Walker::Forward>(step).to;
    }
  }
  record.set_state(record.outcome().state());
  return model::MakeResult(record);
}

model::SiteOptions SiteOf(std::string name, table::Table table) {
  model::SiteOptions site;
  site.name = std::move(name);
  site.load = [shared = std::make_shared<table::Table>(std::move(table))](
                  const table::ColumnFilter&) { return *shared; };
  return site;
}

}  // namespace walkman::agent
