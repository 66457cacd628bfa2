#include "agent/server/coordinator_link.h"

#include <algorithm>
#include <chrono>

#include "absl/strings/match.h"
#include "agent/protocol/roster.h"
#include "agent/server/notary.h"
#include "base/clock.h"
#include "base/hash.h"
#include "model/job.h"
#include "model/result/result.h"
#include "network/job_words.h"
#include "network/members.h"
#include "rpc/event.h"
#include "rpc/patience.h"
#include "rpc/revocations.h"
#include "walkman/v1/coordinator.grpc.pb.h"

namespace walkman::agent {
namespace {

constexpr double kHeldSeconds = 1;  // The coordinator holds a call this long when it has no news.
constexpr double kCallSeconds = 3;
constexpr double kLongestCallSeconds = 300;
constexpr double kFirstRest = 0.01;
constexpr double kLongestRest = 0.5;
constexpr double kProxyRefusalRest = 30;
constexpr int kRefusedHandshakes = 3;  // One may fail only because the coordinator is stopping.
constexpr int kLateCalls = 2;          // On a connection that is then taken to be dead.
constexpr int kFailedReports = 5;
constexpr uint64_t kMostMissedJobs = 1000;  // The new orders wait while their results are fetched.
constexpr double kMissedJobSeconds = 30;

// The coordinator's own word that it will not have this agent, or that of another server.
bool IsRefusal(const absl::Status& status) {
  return absl::IsInvalidArgument(status) || absl::IsAlreadyExists(status) ||
         absl::IsPermissionDenied(status) || absl::IsUnimplemented(status);
}

// The message got there, and was too large or could not be read.
bool IsUnreadable(const absl::Status& status) {
  return absl::IsResourceExhausted(status) || absl::IsInternal(status);
}

bool IsOutOfReach(const absl::Status& status) {
  return absl::IsUnavailable(status) || absl::IsCancelled(status);
}

// If every agent called back at once with nothing to report, they would crowd a job's first sweeps.
// Only cross-validation is sure to have further orders.
double RestAfter(const v1::JobRecord& record) {
  constexpr double kRestPerMember = 0.004;
  const bool alone = record.state() == v1::RUNNING && !record.job().l1_auto();
  return alone ? std::min(kRestPerMember * record.members_size(), kLongestRest) : 0;
}

double Longer(double rest) { return std::clamp(2 * rest, kFirstRest, kLongestRest); }

}  // namespace

v1::AgentStatus StatusOf(const protocol::Board& board, const rpc::Security& security) {
  v1::AgentStatus status = board.Status();
  if (const std::string warning = security.Warning(Clock().Wall()); !warning.empty())
    status.set_warning(
        absl::StrCat(status.warning(), status.warning().empty() ? "" : "; ", warning));
  return status;
}

// A call's context, which closing the link cancels.
class CoordinatorLink::Calling {
 public:
  Calling(CoordinatorLink& link, double seconds) : link_(link) {
    rpc::SetDeadline(context, seconds);
    const std::lock_guard lock(link_.mutex_);
    link_.calls_.insert(&context);
    if (link_.closing_) context.TryCancel();
  }
  ~Calling() {
    const std::lock_guard lock(link_.mutex_);
    link_.calls_.erase(&context);
  }

  grpc::ClientContext context;

 private:
  CoordinatorLink& link_;
};

// A blocking call would poll the sockets for as long as the coordinator holds it; see StandIn.
class CoordinatorLink::SyncCall final : public rpc::Event {
 public:
  SyncCall(CoordinatorLink& link, double seconds) : call(link, seconds), link_(link) {}

  void Fire(bool ok) override {
    const std::lock_guard lock(link_.mutex_);
    parsed = ok;
    answered = true;
    link_.changed_.notify_all();
  }
  bool needs_node() const override { return false; }

  Calling call;
  v1::SyncReply reply;
  grpc::Status status;
  bool answered = false;
  bool parsed = false;

 private:
  CoordinatorLink& link_;
};

CoordinatorLink::CoordinatorLink(Options options, const protocol::Board& board,
                                 grpc::CompletionQueue& queue)
    : options_(std::move(options)),
      board_(board),
      queue_(queue),
      syncer_([this] { KeepInSync(); }) {}

CoordinatorLink::~CoordinatorLink() = default;

void CoordinatorLink::Close() {
  {
    const std::lock_guard lock(mutex_);
    closing_ = true;
    for (grpc::ClientContext* call : calls_) call->TryCancel();
  }
  changed_.notify_all();
  syncer_.join();
  if (reporter_.joinable()) reporter_.join();
}

bool CoordinatorLink::Rest(double seconds) {
  std::unique_lock lock(mutex_);
  return !changed_.wait_for(lock, std::chrono::duration<double>(seconds), [&] { return closing_; });
}

std::shared_ptr<grpc::Channel> CoordinatorLink::Channel() {
  const std::lock_guard lock(mutex_);
  if (channel_ == nullptr) {
    channel_ = rpc::Dial(options_.coordinator, rpc::kCoordinatorName, options_.security,
                         {options_.proxy, options_.tunnel != nullptr});
  }
  return channel_;
}

std::string CoordinatorLink::Explain(const absl::Status& status) const {
  if (network::IsRelayAddress(options_.member.address()) &&
      absl::StrContains(status.message(), "expected HOST:PORT"))
    return "it is of a release that has no relay; upgrade it, or give this agent --listen";
  return rpc::ExplainFailure(status, options_.security, options_.proxy);
}

void CoordinatorLink::HangUp() {
  if (options_.tunnel != nullptr) options_.tunnel->Detach();
  const std::lock_guard lock(mutex_);
  channel_.reset();
}

std::optional<absl::Status> CoordinatorLink::Sync(const v1::SyncRequest& request, double seconds) {
  sync_ = std::make_unique<SyncCall>(*this, seconds);
  v1::Coordinator::Stub(Channel())
      .AsyncSync(&sync_->call.context, request, &queue_)
      ->Finish(&sync_->reply, &sync_->status, static_cast<rpc::Event*>(sync_.get()));
  std::unique_lock lock(mutex_);
  changed_.wait(lock, [&] { return closing_ || sync_->answered; });
  if (closing_) return std::nullopt;
  return rpc::FromAsync(sync_->status, sync_->parsed);
}

void CoordinatorLink::TakeNotices(const v1::SyncReply& reply, v1::SyncRequest& request) {
  request.clear_key();
  if (key_ && !reply.has_key()) *request.mutable_key() = *key_;
  if (reply.neighbours_mark() != 0) {
    request.set_neighbours_mark(reply.neighbours_mark());
    options_.on_neighbours({reply.neighbours().begin(), reply.neighbours().end()});
  }
  rpc::Revocations* const revocations = options_.security.revocations.get();
  if (revocations == nullptr) return;
  if (!reply.revocations().empty()) {
    request.set_revocations_mark(Hash(reply.revocations()));
    if (const absl::Status added = revocations->Add(reply.revocations()); !added.ok())
      options_.log(Level::kWarning, "the coordinator's " + MessageOf(added));
  }
}

void CoordinatorLink::FollowSecurity(v1::SyncRequest& request) {
  const uint64_t version = options_.security.version();
  if (std::exchange(security_seen_, version) == version) return;
  HangUp();  // The coordinator itself, or the far end of a circuit, may be who is revoked.
  if (!key_) return;
  const absl::Status status = masks::SignKey(*NotaryFor(options_.security), *key_);
  if (!status.ok()) options_.log(Level::kError, MessageOf(status));
  *request.mutable_key() = *key_;
}

absl::StatusOr<v1::Result> CoordinatorLink::FetchResult(uint64_t job) {
  v1::ResultRequest request;
  request.set_job(job);
  request.set_brief(knows_relay_);
  v1::Result result;
  Calling call(*this, kMissedJobSeconds);
  const absl::Status status =
      rpc::FromGrpc(v1::Coordinator::Stub(Channel()).GetResult(&call.context, request, &result));
  if (IsOutOfReach(status)) in_touch_ = false;
  if (!status.ok()) return status;
  return model::WithoutFigures(result);  // An earlier release sends them all the same.
}

std::optional<bool> CoordinatorLink::NumbersAnew(const v1::JobRecord& newest) {
  if (seen_->id == 0) return false;
  if (seen_->id > newest.id()) return true;
  if (seen_->id == newest.id()) return seen_->arguments != network::WordsOf(newest.job());
  if (in_touch_) return false;
  const absl::StatusOr<v1::Result> result = FetchResult(seen_->id);
  if (IsOutOfReach(result.status())) return std::nullopt;
  return result.ok() && !std::ranges::equal(result->arguments(), seen_->arguments);
}

std::optional<std::vector<v1::Result>> CoordinatorLink::FetchMissed(const v1::Assignment& orders) {
  std::vector<v1::Result> missed;
  if (!seen_ || !orders.has_record()) return missed;
  const v1::JobRecord& record = orders.record();
  const uint64_t newest = record.id();
  const auto warn = [&](const auto&... what) {
    options_.log(Level::kWarning, absl::StrCat("--audit-log may lack ", what...));
  };
  const std::optional<bool> anew = NumbersAnew(record);
  if (!anew) return std::nullopt;
  uint64_t job = seen_->id + (seen_->ended || seen_->id == 0 ? 1 : 0);
  if (*anew) {
    warn("jobs after job ", seen_->id, ": the coordinator has lost them, and numbers from 1 again");
    missed.emplace_back();  // See AuditLog::CatchUp.
    job = 1;
  } else if (seen_->id == 0 && !had_orders_ && newest > 1) {
    // Earlier jobs may be in a log that was moved away, or from before the site joined.
    warn("jobs before job ", newest, ": it has no line of this site to go on from");
    job = newest;
  }
  if (job < newest && newest - job > kMostMissedJobs) {
    warn("job ", job, " and those before job ", newest - kMostMissedJobs);
    job = newest - kMostMissedJobs;
  }
  for (; job < newest; ++job) {
    absl::StatusOr<v1::Result> result = FetchResult(job);
    if (IsOutOfReach(result.status())) return std::nullopt;
    if (result.ok()) {
      missed.push_back(*std::move(result));
    } else {
      warn("job ", job, ": ", Explain(result.status()));
    }
  }
  seen_ = SeenJob{newest, network::WordsOf(record.job()), model::HasEnded(record.state())};
  had_orders_ = in_touch_ = true;
  return missed;
}

void CoordinatorLink::KeepInSync() {
  const std::string whom = "the coordinator at " + options_.coordinator.Text();
  const Clock clock;
  v1::SyncRequest request;
  *request.mutable_member() = options_.member;
  if (key_) *request.mutable_key() = *key_;
  protocol::Roster roster;
  rpc::Patience patience(kCallSeconds, kLongestCallSeconds);
  int handshakes = 0;
  int late = 0;
  bool registered = false;
  std::string trouble;
  for (double rest = 0; Rest(rest);) {
    FollowSecurity(request);
    *request.mutable_status() = StatusOf(board_, options_.security);
    if (knows_relay_) options_.links.AddTo(*request.mutable_status());
    roster.Mark(request);
    rpc::Tunnel* const tunnel = relays_ ? options_.tunnel : nullptr;
    if (tunnel != nullptr) tunnel->Attach(Channel());
    const uint64_t heard = tunnel != nullptr ? tunnel->messages_heard() : 0;
    const double began = clock.Steady();
    const std::optional<absl::Status> status = Sync(request, kHeldSeconds + patience.seconds());
    if (!status) return;
    if (status->ok()) {
      v1::SyncReply& reply = sync_->reply;
      if (reply.removed()) return options_.on_dismissal(absl::OkStatus());
      knows_relay_ = reply.has_relay();
      relays_ = reply.relay();
      if (!registered || !trouble.empty()) options_.log(Level::kInfo, "registered with " + whom);
      registered = true;
      trouble.clear();
      patience.Answered(clock.Steady() - began - kHeldSeconds);
      rest = late = 0;
      TakeNotices(reply, request);
      if (!reply.has_assignment()) continue;
      std::optional<std::vector<v1::Result>> missed = FetchMissed(reply.assignment());
      if (!missed) {
        rest = kLongestRest;
        continue;
      }
      request.set_version(reply.assignment().version());
      roster.Complete(*reply.mutable_assignment());
      rest = RestAfter(reply.assignment().record());
      options_.on_assignment(*std::move(missed), std::move(*reply.mutable_assignment()));
      continue;
    }
    in_touch_ = false;
    TakeNotices({}, request);
    const std::string why = Explain(*status);
    handshakes = !registered && rpc::IsTlsRefusal(*status) ? handshakes + 1 : 0;
    const bool barred = rpc::IsProxyRefusal(*status);
    if (barred && !registered)
      return options_.on_dismissal(BadInput("cannot reach ", whom, ": ", why));
    if (IsRefusal(*status) || handshakes >= kRefusedHandshakes) {
      // Each of these is a wrong setting, which no restart would mend.
      return options_.on_dismissal(BadInput("refused by ", whom, ": ", why));
    }
    if (std::exchange(trouble, why) != why) {
      options_.log(registered ? Level::kWarning : Level::kInfo,
                   absl::StrCat("waiting for ", whom, " (", why, ")"));
    }
    rest = barred ? kProxyRefusalRest : Longer(rest);
    if (absl::IsDeadlineExceeded(*status)) {
      if (rpc::IsConnecting(*Channel())) continue;
      patience.Missed();  // The orders may be large and the link slow.
      if (tunnel != nullptr && tunnel->messages_heard() != heard) continue;  // Full, and not dead.
      if (++late < kLateCalls) continue;
    }
    late = 0;
    sync_.reset();  // It holds the channel, which would go on dialling.
    HangUp();
  }
}

void CoordinatorLink::Report(v1::Outcome outcome) {
  const std::lock_guard lock(mutex_);
  outcomes_.push_back(std::move(outcome));
  if (!reporter_.joinable()) reporter_ = std::thread([this] { SendReports(); });
  changed_.notify_all();
}

bool CoordinatorLink::reporting() const {
  const std::lock_guard lock(mutex_);
  return !outcomes_.empty();
}

void CoordinatorLink::SendReports() {
  v1::ReportRequest request;
  request.set_name(options_.member.name());
  rpc::Patience patience(kHeldSeconds + kCallSeconds, kLongestCallSeconds);
  int failures = 0;
  for (double rest = 0; Rest(rest);) {
    {
      std::unique_lock lock(mutex_);
      changed_.wait(lock, [&] { return closing_ || !outcomes_.empty(); });
      if (closing_) return;
      *request.mutable_outcome() = outcomes_.front();
    }
    v1::ReportReply reply;
    const std::shared_ptr<grpc::Channel> channel = Channel();
    Calling call(*this, patience.seconds() + rpc::SlowestTransfer(request.ByteSizeLong()));
    const absl::Status status =
        rpc::FromGrpc(v1::Coordinator::Stub(channel).Report(&call.context, request, &reply));
    rest = status.ok() ? 0 : Longer(rest);
    if (rpc::IsProxyRefusal(status)) {
      rest = kProxyRefusalRest;
      HangUp();
    }
    if (status.ok()) patience.Answered(0);
    if (absl::IsDeadlineExceeded(status) && !rpc::IsConnecting(*channel)) patience.Missed();
    failures = IsUnreadable(status) ? failures + 1 : 0;
    if (!status.ok() && !IsRefusal(status) && failures < kFailedReports) continue;
    failures = 0;
    const std::string refusal = "the coordinator refused a result: " + Explain(status);
    if (!status.ok()) options_.log(Level::kError, refusal);

    const std::lock_guard lock(mutex_);
    outcomes_.pop_front();
    if (status.ok() || request.outcome().state() == v1::FAILED) continue;
    // Nobody else will end the job, so end it with the reason.
    v1::Outcome& failure = outcomes_.emplace_front();
    failure.set_task(request.outcome().task());
    failure.set_state(v1::FAILED);
    failure.set_message(refusal);
  }
}

}  // namespace walkman::agent
