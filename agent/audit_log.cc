#include "agent/audit_log.h"

#include <google/protobuf/util/json_util.h>

#include <algorithm>
#include <filesystem>
#include <fstream>
#include <map>

#include "absl/strings/str_split.h"
#include "absl/time/clock.h"
#include "base/files.h"
#include "base/text.h"
#include "model/job.h"
#include "model/saved_model.h"
#include "model/site.h"
#include "network/abilities.h"
#include "network/job_words.h"

namespace walkman::agent {
namespace {

constexpr uintmax_t kAuditTailBytes = 4 << 20;  // Room for a line that lists every member.

// Empty if the log has none, or is a pipe or a device.
v1::AuditEntry LastAuditEntry(const std::string& path, const std::string& site) {
  std::error_code error;
  const uintmax_t size = std::filesystem::file_size(path, error);
  if (error) return {};
  std::ifstream file(path);
  file.seekg(static_cast<std::streamoff>(size - std::min(size, kAuditTailBytes)));
  std::vector<std::string> lines;
  for (std::string line; std::getline(file, line);) lines.push_back(std::move(line));
  google::protobuf::util::JsonParseOptions options;
  options.ignore_unknown_fields = true;
  for (; !lines.empty(); lines.pop_back()) {
    v1::AuditEntry entry;
    if (JsonStringToMessage(lines.back(), &entry, options).ok() && entry.site() == site)
      return entry;
  }
  return {};
}

// The path is the site's own business.
absl::Status Unwritable(const std::string& site) {
  return BadInput("site ", site, ": its --audit-log cannot be written, so nothing leaves");
}

bool AreOfOneJob(const v1::AuditEntry& one, const v1::AuditEntry& other) {
  return one.job() == other.job() && std::ranges::equal(one.arguments(), other.arguments());
}

std::string EndingText(v1::State state, const std::string& message) {
  return absl::StrCat(v1::State_Name(state), message.empty() ? "" : ": ", message);
}

// Each flag among a result's arguments, with its value. A value may itself look like a flag.
std::map<std::string, std::string> FlagsOfResult(const v1::Result& result) {
  const google::protobuf::Descriptor& job = *v1::Job::descriptor();
  std::map<std::string, bool> takes_value;
  for (int k = 0; k < job.field_count(); ++k) {
    takes_value[network::FlagOf(*job.field(k))] =
        job.field(k)->type() != google::protobuf::FieldDescriptor::TYPE_BOOL;
  }
  std::map<std::string, std::string> flags;
  const auto& words = result.arguments();
  for (int k = 0; k + 1 < words.size(); ++k) {
    if (!takes_value[words[k]]) continue;
    flags[words[k]] = words[k + 1];
    ++k;
  }
  return flags;
}

}  // namespace

AuditLog::AuditLog(std::string path, std::string site, Logger log)
    : path_(std::move(path)),
      site_(std::move(site)),
      log_(std::move(log)),
      last_(LastAuditEntry(path_, site_)) {}

absl::Status AuditLog::Check(const std::string& path) {
  const absl::Status status = AppendLine(path, "");
  return status.ok() ? status : BadInput("--audit-log: ", status.message());
}

void AuditLog::Follow(const v1::JobRecord& record) {
  if (record.id() == 0) {
    // A coordinator that has lost its state numbers jobs from 1 again.
    End("the coordinator no longer has the job");
    asked_ = last_ = {};
    return;
  }
  const v1::Job& job = record.job();
  v1::AuditEntry asked;
  asked.set_job(record.id());
  asked.set_submitter(record.submitter());
  asked.set_model(network::ModelName(job));
  asked.set_formula(job.formula());
  asked.set_where(job.where());
  asked.set_private_(job.private_());
  for (std::string& word : network::WordsOf(job)) asked.add_arguments(std::move(word));
  for (const v1::Member& member : record.members()) asked.add_members(member.name());
  if (!AreOfOneJob(asked, asked_)) End("the coordinator has moved on without saying how it ended");
  const bool ended = model::HasEnded(record.state());
  if (ended) End(EndingText(record.state(), record.outcome().message()));
  if (!ended && record.tasks().empty()) return;
  if (!model::TakesPart(job, site_)) return Exclude(std::move(asked));
  if (ended || asked.SerializeAsString() == asked_.SerializeAsString()) return;
  End("it starts over with other members");
  entry_ = asked_ = std::move(asked);
  refused_ = false;
}

void AuditLog::CatchUp(const v1::Result& missed) {
  if (missed.job() == 0) return Follow({});
  std::map<std::string, std::string> flags = FlagsOfResult(missed);
  v1::AuditEntry asked;
  asked.set_job(missed.job());
  asked.set_submitter(missed.submitter());
  asked.set_model(missed.model());
  asked.set_formula(flags["--formula"]);
  asked.set_where(flags["--where"]);
  asked.set_private_(missed.private_());
  *asked.mutable_arguments() = missed.arguments();
  if (missed.job() == asked_.job()) End(EndingText(missed.state(), missed.message()));
  const std::vector<std::string> sites = absl::StrSplit(flags["--sites"], ',', absl::SkipEmpty());
  if (sites.empty() || std::ranges::find(sites, site_) != sites.end()) return;
  for (const std::string& name : sites) asked.add_members(name);
  std::sort(asked.mutable_members()->begin(), asked.mutable_members()->end());
  Exclude(std::move(asked));
}

void AuditLog::Exclude(v1::AuditEntry asked) {
  if (AreOfOneJob(asked, last_)) return;
  Write(std::move(asked), "excluded", "--sites left this site out").IgnoreError();
}

absl::Status AuditLog::Begin(uint64_t rows) {
  if (begun_ && entry_.rows() == rows) return absl::OkStatus();
  End("it starts over with other rows");
  entry_.set_rows(rows);
  begun_ = Write(entry_, "began", "").ok();
  return begun_ ? absl::OkStatus() : Unwritable(site_);
}

absl::Status AuditLog::Refuse(const absl::Status& reason) {
  refused_ = refused_ || Write(entry_, "refused", model::WholeMessageOf(reason)).ok();
  return refused_ ? reason : Unwritable(site_);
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
  Write(entry_, "ended", reason).IgnoreError();
  entry_ = asked_;
}

absl::Status AuditLog::Write(v1::AuditEntry entry, const char* event, const std::string& reason) {
  entry.set_format_version(1);
  entry.set_time(absl::FormatTime("%Y-%m-%dT%H:%M:%E3SZ", absl::Now(), absl::UTCTimeZone()));
  entry.set_event(event);
  entry.set_site(site_);
  entry.set_reason(ValidUtf8(reason));
  absl::Status status = AppendLine(path_, model::ToJson(entry));
  if (status.ok()) last_ = std::move(entry);
  if (!status.ok()) log_(Level::kError, "--audit-log: " + MessageOf(status));
  return status;
}

}  // namespace walkman::agent
