#pragma once

#include "agent/protocol/work.h"
#include "model/site.h"

namespace walkman::agent {

// Gives each task a SiteWork on one site's rows.
class SiteWorker final : public protocol::Worker {
 public:
  explicit SiteWorker(model::SiteOptions options);

  const std::string& name() const override { return options_.name; }
  const v1::Program& program() const override { return program_; }
  absl::Status CheckRecord(const v1::JobRecord& record) const override;
  absl::Status CheckOutcome(const v1::Outcome& outcome, int agents) const override;
  std::unique_ptr<protocol::Work> Begin(const v1::JobRecord& record, const v1::Task& task,
                                        int self) const override;

 private:
  model::SiteOptions options_;
  v1::Program program_;
};

}  // namespace walkman::agent
