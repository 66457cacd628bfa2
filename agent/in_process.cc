#include "agent/in_process.h"

#include <deque>

#include "agent/private_work.h"
#include "agent/protocol/forker.h"
#include "model/job.h"
#include "model/result/result.h"

namespace walkman::agent {
namespace {

using protocol::Forker;

// The agents take turns, so a fork would not make their sums quicker.
class IdleClock final : public Clock {
  double Busy() const override { return 0; }
};

// Delivers parcels in the order in which they were made, until some agent ends the task.
absl::StatusOr<v1::Outcome> Circulate(const std::vector<std::unique_ptr<Walker>>& walkers,
                                      std::deque<Forker>& forkers, const HopObserver& observe) {
  std::deque<Forker::Parcel> under_way(1);
  walkers[0]->OpenEpoch(under_way[0].token);
  for (; !under_way.empty(); under_way.pop_front()) {
    const int holder = under_way.front().to;
    Forker& forker = forkers[holder];
    for (Forker::Move move = forker.Take(std::move(under_way.front().token));;) {
      if (auto* outcome = std::get_if<v1::Outcome>(&move)) return std::move(*outcome);
      auto* parcels = std::get_if<Forker::Parcels>(&move);
      if (parcels == nullptr) return absl::InternalError("an agent could not follow the token");
      for (Forker::Parcel& parcel : *parcels) {
        if (observe && !observe(parcel.token, holder, walkers)) {
          return walkers[holder]->Abandon(v1::CANCELLED, "stopped by the caller");
        }
        under_way.push_back(std::move(parcel));
      }
      if (!forker.answer_due()) break;
      move = forker.Answer();
    }
  }
  return absl::InternalError("a fork never closed");
}

// For a private job, a keyring for each site, and the members as those know them.
absl::Status MakeKeys(int count, std::deque<masks::Keyring>& keyrings, masks::Members& members) {
  constexpr int kFirstNumber = 1'000'000'000;  // So that the names ascend.
  for (int self = 0; self < count; ++self) {
    v1::Member& member = *members.Add();
    member.set_name(absl::StrCat(kFirstNumber + self));
    WALKMAN_ASSIGN_OR_RETURN(keyrings.emplace_back(), masks::Keyring::Make(member.name(), nullptr));
    member.set_key(keyrings.back().key().key());
  }
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<v1::Result> RunInProcess(const v1::Job& job,
                                        const std::vector<model::SiteOptions>& sites,
                                        const solver::Graph& graph, const HopObserver& observe) {
  WALKMAN_RETURN_IF_ERROR(model::ValidateJob(job));
  if (job.l1_auto()) return BadInput("--l1 auto needs real agents; use fit");
  if (sites.empty() || graph.size() != std::ssize(sites) || !graph.CutOff().empty()) {
    return BadInput("the graph must be strongly connected, with one node for each site");
  }
  const IdleClock clock;
  v1::JobRecord record;
  *record.mutable_job() = job;
  record.set_l1(job.l1());
  v1::Task task;
  task.add_l1(job.l1());
  *record.mutable_abilities() = model::ThisProgram().abilities();
  const std::vector<int> usual = solver::UsualSuccessors(graph, job.seed());
  std::deque<masks::Keyring> keyrings;
  masks::Members keyed;
  if (job.private_()) WALKMAN_RETURN_IF_ERROR(MakeKeys(graph.size(), keyrings, keyed));
  std::vector<std::unique_ptr<Walker>> walkers;
  std::deque<Forker> forkers;
  for (int self = 0; self < graph.size(); ++self) {
    record.add_members()->set_name(sites[self].name);
    const TaskContext context{sites[self], job, task, graph, clock, self, usual[self]};
    WALKMAN_RETURN_IF_ERROR(CheckPrivacy(sites[self], job, graph.size()));
    if (job.private_()) {
      WALKMAN_ASSIGN_OR_RETURN(auto circle, keyrings[self].Meet(keyed, {}));
      walkers.push_back(std::make_unique<Walker>(
          context, std::make_unique<PrivateWork>(sites[self], job, task, self, graph.size(),
                                                 model::SharedAbilities(), keyrings[self],
                                                 std::move(circle))));
    } else {
      walkers.push_back(std::make_unique<Walker>(context));
    }
    forkers.emplace_back(*walkers.back(), graph, self, job.pace() / 1000, 0);
  }
  WALKMAN_ASSIGN_OR_RETURN(*record.mutable_outcome(), Circulate(walkers, forkers, observe));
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
