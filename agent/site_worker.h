#pragma once

#include "agent/audit_log.h"
#include "agent/protocol/work.h"
#include "masks/keyring.h"
#include "model/site.h"

namespace walkman::agent {

// Holds each job to the site's policy, and gives each task a SiteWork on its rows.
class SiteWorker final : public protocol::Worker {
 public:
  // Without a keyring it refuses private jobs.
  explicit SiteWorker(model::SiteOptions options, std::shared_ptr<masks::Keyring> keyring = nullptr,
                      std::shared_ptr<AuditLog> audit = nullptr);

  const std::string& name() const override { return options_.name; }
  const v1::Program& program() const override { return program_; }
  absl::Status CheckRecord(const v1::JobRecord& record) const override;
  absl::Status CheckOutcome(const v1::Outcome& outcome, int agents) const override;
  absl::StatusOr<bool> Admit(const v1::Assignment& assignment, uint64_t life) override;
  std::unique_ptr<protocol::Work> Begin(const v1::JobRecord& record, const v1::Task& task,
                                        int self) const override;
  uint64_t PooledMarkIn(const v1::Token& token) override;

 private:
  model::SiteOptions options_;
  v1::Program program_;
  std::shared_ptr<masks::Keyring> keyring_;
  std::shared_ptr<const masks::Circle> circle_;  // Of the private job last admitted.
  std::shared_ptr<AuditLog> audit_;
  // The job last admitted and the hash of its members, which is 0 if it takes no pooled marks.
  std::pair<uint64_t, uint32_t> marking_;
  bool marked_ = false;  // Whether PooledMarkIn has given theirs.
};

}  // namespace walkman::agent
