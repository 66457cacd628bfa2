// One agent of RunInProcess, as its observer sees it.
#pragma once

#include "agent/protocol/carrier.h"
#include "agent/site_work.h"

namespace walkman::agent {

using Participant = fit::Participant;

// What one agent knows of one task. All must outlive the Walker.
struct TaskContext {
  const model::SiteOptions& site;
  const v1::Job& job;
  const v1::Task& task;
  const solver::Graph& graph;
  const Clock& clock;
  int self;
  std::optional<int> usual = {};  // solver::UsualSuccessor, if it is known.
};

// A Carrier on a site's rows.
class Walker : public protocol::Carrier {
 public:
  explicit Walker(const TaskContext& context)
      : Walker(context,
               std::make_unique<SiteWork>(context.site, context.job, context.task, context.self,
                                          context.graph.size(), model::SharedAbilities())) {}
  Walker(const TaskContext& context, std::unique_ptr<SiteWork> work)
      : Carrier(std::move(work), context.job, context.task, context.graph, context.self,
                context.clock, context.usual) {}

  void Found(v1::Token& token) { OpenEpoch(token); }  // Its name in 0.1.0.

  double optimality() const { return work().progress().optimality; }
  int path_done() const { return work().progress().path_done; }
  uint64_t fingerprint() const { return work().progress().fingerprint; }

  // Null before a plan.
  const Participant* participant() const {
    return static_cast<const SiteWork&>(work()).participant();
  }
};

}  // namespace walkman::agent
