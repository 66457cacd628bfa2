// A site's own record of each job: who asked for what, and what left or why nothing did.
#pragma once

#include <string>

#include "base/clock.h"
#include "base/log.h"
#include "base/status.h"
#include "walkman/v1/audit.pb.h"
#include "walkman/v1/coordinator.pb.h"
#include "walkman/v1/result.pb.h"

namespace walkman::agent {

// Lines are only ever appended. Not thread-safe.
class AuditLog {
 public:
  // Refuses a file that cannot be appended to.
  static absl::Status Check(const std::string& path);

  // Reads the file's last line, to go on from there.
  AuditLog(std::string path, std::string site, Logger log);
  AuditLog(const AuditLog&) = delete;
  AuditLog& operator=(const AuditLog&) = delete;
  ~AuditLog() { End("the agent stopped"); }

  // Takes each of the orders. A job whose members change counts as a new one.
  void Follow(const v1::JobRecord& record);

  // Takes the result of a job that ended between two orders, before the later of those. One of no
  // job says that the coordinator has lost its state.
  void CatchUp(const v1::Result& missed);

  const v1::AuditEntry& last_line() const { return last_; }  // Empty if there is none.

  // Has the job's first line on the disk. Until this has succeeded, nothing may leave.
  absl::Status Begin(uint64_t rows);

  // Records the reason in full, and returns what may leave: nothing of it, if that has failed.
  absl::Status Refuse(const absl::Status& reason);

  void Count(const std::string& kind, size_t bytes, bool masked = false);

 private:
  void End(const std::string& reason);
  void Exclude(v1::AuditEntry asked);  // Once for each job.
  absl::Status Write(v1::AuditEntry entry, const char* event, const std::string& reason);

  const std::string path_;
  const std::string site_;
  const Logger log_;
  v1::AuditEntry asked_;  // Of the job in hand, with only what the orders say.
  v1::AuditEntry entry_;
  v1::AuditEntry last_;  // The last line written, by this run of the agent or an earlier one.
  bool begun_ = false;
  bool refused_ = false;
};

}  // namespace walkman::agent
