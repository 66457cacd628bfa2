#include "agent/audit_log.h"

#include <algorithm>

#include "absl/time/clock.h"
#include "base/files.h"
#include "base/text.h"
#include "model/job.h"
#include "model/saved_model.h"
#include "network/abilities.h"
#include "network/job_words.h"

namespace walkman::agent {

absl::Status AuditLog::Check(const std::string& path) {
  const absl::Status status = AppendLine(path, "");
  return status.ok() ? status : BadInput("--audit-log: ", status.message());
}

void AuditLog::Follow(const v1::JobRecord& record) {
  if (record.id() == asked_.job() && model::HasEnded(record.state())) {
    const std::string& message = record.outcome().message();
    End(absl::StrCat(v1::State_Name(record.state()), message.empty() ? "" : ": ", message));
  }
  if (record.tasks().empty()) return;
  const v1::Job& job = record.job();
  v1::AuditEntry asked;
  asked.set_format_version(1);
  asked.set_site(site_);
  asked.set_job(record.id());
  asked.set_submitter(record.submitter());
  asked.set_model(network::ModelName(job));
  asked.set_formula(job.formula());
  asked.set_where(job.where());
  asked.set_private_(job.private_());
  for (std::string& word : network::WordsOf(job)) asked.add_arguments(std::move(word));
  for (const v1::Member& member : record.members()) asked.add_members(member.name());
  if (asked.SerializeAsString() == asked_.SerializeAsString()) return;
  End(asked.job() == asked_.job() ? "it starts over with other members" : "another job has begun");
  entry_ = asked_ = std::move(asked);
  refused_ = false;
}

absl::Status AuditLog::Begin(uint64_t rows) {
  if (begun_ && entry_.rows() == rows) return absl::OkStatus();
  End("it starts over with other rows");
  entry_.set_rows(rows);
  begun_ = Write("began", "").ok();
  // The path is the site's own business.
  return begun_
             ? absl::OkStatus()
             : BadInput("site ", site_, ": its --audit-log cannot be written, so nothing leaves");
}

void AuditLog::Refuse(const absl::Status& reason) {
  if (std::exchange(refused_, true)) return;
  Write("refused", MessageOf(reason)).IgnoreError();
}

void AuditLog::Count(const std::string& kind, size_t bytes, bool masked) {
  auto& sent = *entry_.mutable_sent();
  const auto known = std::ranges::find(sent, kind, &v1::AuditEntry::Sent::kind);
  v1::AuditEntry::Sent& own = known != sent.end() ? *known : *sent.Add();
  own.set_kind(kind);
  own.set_masked(masked);
  own.set_messages(own.messages() + 1);
  own.set_bytes(own.bytes() + bytes);
}

void AuditLog::End(const std::string& reason) {
  if (!std::exchange(begun_, false)) return;
  Write("ended", reason).IgnoreError();
  entry_ = asked_;
}

absl::Status AuditLog::Write(const char* event, const std::string& reason) {
  entry_.set_time(absl::FormatTime("%Y-%m-%dT%H:%M:%E3SZ", absl::Now(), absl::UTCTimeZone()));
  entry_.set_event(event);
  entry_.set_reason(ValidUtf8(reason));
  absl::Status status = AppendLine(path_, model::ToJson(entry_));
  if (!status.ok()) log_(Level::kError, "--audit-log: " + MessageOf(status));
  return status;
}

}  // namespace walkman::agent
