#include "coordinator/server/coordinator_server.h"

#include <chrono>
#include <condition_variable>
#include <mutex>
#include <random>
#include <set>
#include <thread>

#include "base/hash.h"
#include "base/text.h"
#include "coordinator/coordinator.h"
#include "coordinator/scratch_storage.h"
#include "coordinator/server/relay_server.h"
#include "model/job.h"
#include "model/result/result.h"
#include "network/members.h"
#include "rpc/revocations.h"
#include "rpc/rights.h"
#include "rpc/server.h"
#include "walkman/v1/coordinator.grpc.pb.h"

namespace walkman::coordinator {
namespace {

using Seconds = std::chrono::duration<double>;

constexpr Seconds kSyncHold(1);
constexpr Seconds kWatchGap(0.5);
constexpr Seconds kTickGap(0.25);

// Leaves how the network stands, and that a job is using it.
void HideJob(v1::NetworkStatus& status) {
  status.clear_model();
  status.clear_result();
  status.clear_history();
  status.clear_optimality();
  status.clear_tol();
  status.clear_progress();
  if (model::HasEnded(status.state())) status.clear_message();
}

// Every call has a thread, and all share one lock; none is held while waiting or writing.
class CoordinatorService final : public CoordinatorServer, public v1::Coordinator::Service {
 public:
  explicit CoordinatorService(Options options) : options_(std::move(options)) {}

  ~CoordinatorService() override {
    {
      const std::lock_guard lock(mutex_);
      stopping_ = true;
    }
    changed_.notify_all();
    ordered_.notify_all();
    if (server_) server_->Shutdown();
    if (relay_) relay_->Stop();
    server_.reset();
    if (ticker_.joinable()) ticker_.join();
  }

  absl::Status Listen() {
    WALKMAN_RETURN_IF_ERROR(options_.security.RequireName(rpc::kCoordinatorName));
    if (options_.restrict_results && !options_.security.certified())
      return BadInput("--restrict-results needs --certs, without which callers have no names");
    if (options_.state_dir.empty()) {
      storage_ = std::make_unique<ScratchStorage>(kCoordinatorRecord);
    } else {
      WALKMAN_ASSIGN_OR_RETURN(storage_, OpenStateFolder(options_.state_dir));
    }
    std::random_device source;
    const uint64_t seed = uint64_t{source()} << 32 | source();
    const bool relays = options_.relay && options_.security.certified();
    WALKMAN_ASSIGN_OR_RETURN(core_, Coordinator::Open({options_.agents, options_.topology, seed,
                                                       relays, options_.restrict_results},
                                                      clock_, *storage_, options_.log));
    WALKMAN_RETURN_IF_ERROR(StartServer(relays));
    ticker_ = std::thread([this] {
      std::unique_lock lock(mutex_);
      while (!changed_.wait_for(lock, kTickGap, [&] { return stopping_; })) {
        core_->Tick();
        Announce();
      }
    });
    return absl::OkStatus();
  }

  absl::StatusOr<uint64_t> Submit(const v1::Job& job) override {
    return Change([&] { return core_->Submit(job); });
  }

  absl::StatusOr<uint64_t> Cancel(uint64_t job) override {
    return Change([&] { return core_->Cancel(job); });
  }

  v1::NetworkStatus Status(const v1::StatusRequest& request) override {
    return StatusFor(request, std::nullopt);
  }

  absl::StatusOr<v1::Result> Result(uint64_t job) override {
    std::unique_lock lock(mutex_);
    WALKMAN_ASSIGN_OR_RETURN(const v1::JobRecord record, core_->Record(job));
    lock.unlock();
    return model::MakeResult(record);
  }

  bool AwaitEnd(double seconds) override {
    std::unique_lock lock(mutex_);
    return changed_.wait_for(lock, Seconds(seconds),
                             [&] { return model::HasEnded(core_->newest().state()); });
  }

  const rpc::Address& address() const override { return server_->address(); }

 private:
  absl::Status StartServer(bool relays) {
    std::unique_ptr<grpc::ServerCompletionQueue> queue;
    rpc::Server::Options server{options_.listen,
                                std::nullopt,
                                options_.security,
                                {this},
                                v1::Coordinator::service_full_name()};
    server.log = options_.log;
    server.on_refusal = [this](const rpc::CallerCheck::Refusal& refusal) {
      const std::lock_guard lock(mutex_);
      core_->NoteRefusal(refusal.name, "", refusal.cause, refusal.genuine);
    };
    if (relays) {
      relay_.emplace(options_.security, options_.log, [this](const std::string& name) {
        const std::lock_guard lock(mutex_);
        return core_->LifeOf(name);
      });
      server.services.push_back(&relay_->service());
      server.queue = &queue;
    }
    WALKMAN_ASSIGN_OR_RETURN(server_, rpc::Server::Start(server));
    if (relays) relay_->Start(std::move(queue));
    return absl::OkStatus();
  }

  v1::NetworkStatus StatusFor(const v1::StatusRequest& request,
                              const std::optional<rpc::Caller>& caller) {
    const std::lock_guard lock(mutex_);
    v1::NetworkStatus status = core_->Status(request);
    if (!rpc::MayRead(caller, core_->newest()).ok()) HideJob(status);
    if (caller && request.with_links() && caller->name != rpc::kOperatorName &&
        !rpc::IsAnalyst(caller))
      core_->Forewarn(caller->name, status);
    status.set_warning(options_.security.Warning(clock_.Wall()));
    if (const auto own = options_.security.Own())
      status.set_certificate_days_left(DaysBetween(clock_.Wall(), own->expires));
    for (v1::MemberStatus& agent : *status.mutable_agents()) {
      if (revoked_.contains(agent.name())) agent.set_warning("its certificate is revoked");
    }
    return status;
  }

  grpc::Status Submit(grpc::ServerContext* context, const v1::SubmitRequest* request,
                      v1::SubmitReply* reply) override {
    const std::optional<rpc::Caller> caller = CallerOf(*context);
    if (grpc::Status denied = Require(*context, rpc::MaySubmit(caller)); !denied.ok())
      return denied;
    const std::string host = rpc::PeerHost(*context);
    const std::string owner = caller ? ValidUtf8(caller->name) : "";
    const std::string submitter =
        absl::StrCat(caller ? owner : "unauthenticated", host.empty() ? "" : " at ", host);
    const absl::StatusOr<uint64_t> job =
        Change([&] { return core_->Submit(request->job(), submitter, owner); });
    reply->set_job(job.value_or(0));
    return rpc::ToGrpc(job.status());
  }

  grpc::Status Cancel(grpc::ServerContext* context, const v1::CancelRequest* request,
                      v1::CancelReply* reply) override {
    const std::optional<rpc::Caller> caller = CallerOf(*context);
    if (grpc::Status denied = Require(*context, rpc::MaySubmit(caller)); !denied.ok())
      return denied;
    const absl::StatusOr<uint64_t> job = Change([&]() -> absl::StatusOr<uint64_t> {
      WALKMAN_ASSIGN_OR_RETURN(const v1::JobRecord record, core_->Record(request->job()));
      WALKMAN_RETURN_IF_ERROR(rpc::MayCancel(caller, record));
      return rpc::IsAnalyst(caller) ? core_->Cancel(record.id(), record.owner())
                                    : core_->Cancel(record.id());
    });
    reply->set_job(job.value_or(0));
    return rpc::ToGrpc(job.status());
  }

  grpc::Status Remove(grpc::ServerContext* context, const v1::RemoveRequest* request,
                      v1::RemoveReply* /*reply*/) override {
    if (grpc::Status denied = RequireName(*context, rpc::kOperatorName); !denied.ok())
      return denied;
    return rpc::ToGrpc(Change([&] {
      absl::Status removed = core_->Remove(request->name());
      if (revoked_.contains(request->name())) ForgetRemoval(request->name());
      return removed;
    }));
  }

  grpc::Status GetStatus(grpc::ServerContext* context, const v1::StatusRequest* request,
                         v1::NetworkStatus* reply) override {
    if (grpc::Status denied = Admit(*context); !denied.ok()) return denied;
    *reply = StatusFor(*request, CallerOf(*context));
    return grpc::Status::OK;
  }

  grpc::Status Watch(grpc::ServerContext* context, const v1::StatusRequest* request,
                     grpc::ServerWriter<v1::NetworkStatus>* writer) override {
    while (true) {
      if (grpc::Status denied = Admit(*context); !denied.ok()) return denied;
      const v1::NetworkStatus status = StatusFor(*request, CallerOf(*context));
      if (!writer->Write(status) || model::HasEnded(status.state())) return grpc::Status::OK;
      std::unique_lock lock(mutex_);
      changed_.wait_for(lock, kWatchGap,
                        [&] { return stopping_ || core_->newest().state() != status.state(); });
      if (stopping_) return Stopping();
    }
  }

  grpc::Status GetResult(grpc::ServerContext* context, const v1::ResultRequest* request,
                         v1::Result* reply) override {
    if (grpc::Status denied = Admit(*context); !denied.ok()) return denied;
    const std::optional<rpc::Caller> caller = CallerOf(*context);
    std::unique_lock lock(mutex_);
    const uint64_t job = request->job() != 0 ? request->job() : core_->newest().id();
    // A site may yet come to take part, but a job never changes its owner.
    while (request->wait() && job != 0 && job == core_->newest().id() &&
           !model::HasEnded(core_->newest().state()) &&
           (!rpc::IsAnalyst(caller) || rpc::MayRead(caller, core_->newest()).ok())) {
      if (stopping_ || context->IsCancelled()) return Stopping();
      changed_.wait_for(lock, kSyncHold);
    }
    const absl::StatusOr<v1::JobRecord> record = core_->Record(job);
    lock.unlock();
    if (grpc::Status denied = Admit(*context); !denied.ok()) return denied;
    if (!record.ok()) return rpc::ToGrpc(record.status());
    const absl::Status readable = rpc::MayRead(caller, *record);
    if (!readable.ok() && (!request->brief() || rpc::IsAnalyst(caller)))
      return rpc::ToGrpc(readable);
    *reply = model::MakeResult(*record);
    if (request->brief()) *reply = model::WithoutFigures(*reply);
    if (!readable.ok()) reply->clear_message();
    return grpc::Status::OK;
  }

  grpc::Status Sync(grpc::ServerContext* context, const v1::SyncRequest* given,
                    v1::SyncReply* reply) override {
    if (grpc::Status denied = Admit(*context); !denied.ok()) return denied;
    const std::optional<rpc::Caller> caller = CallerOf(*context);
    const absl::Status entitled = rpc::MayActAs(caller, given->member().name());
    const absl::StatusOr<std::string> address =
        entitled.ok() ? UsableAddress(*context, given->member()) : entitled;
    v1::SyncRequest request = *given;
    request.mutable_member()->set_address(address.value_or(""));

    std::unique_lock lock(mutex_);
    const uint64_t before = core_->version();
    const absl::Status heard =
        address.ok() ? core_->Hear(request, caller ? caller->expires : 0) : address.status();
    if (core_->version() != before) Announce();
    if (!heard.ok()) {
      // A restarted agent has to wait a moment for its name.
      if (!absl::IsUnavailable(heard) || core_->LifeOf(request.member().name()) == 0)
        core_->NoteRefusal(caller ? caller->name : request.member().name(), rpc::PeerHost(*context),
                           MessageOf(heard));
      return rpc::ToGrpc(heard);
    }
    revoked_.erase(request.member().name());
    ordered_.wait_for(lock, kSyncHold,
                      [&] { return stopping_ || core_->version() != request.version(); });
    if (stopping_) return Stopping();
    const Coordinator::Reply answer = core_->ReplyFor(request);
    lock.unlock();
    if (grpc::Status denied = Admit(*context); !denied.ok()) return denied;
    *reply = answer.Message(request);
    if (const auto& revocations = options_.security.revocations) {
      std::string text = revocations->text();
      if (!text.empty() && Hash(text) != request.revocations_mark())
        reply->set_revocations(std::move(text));
    }
    if (const bool gone = context->IsCancelled(); gone || answer.removed) {
      lock.lock();
      gone ? core_->HangUp(request.member()) : core_->ToldOfRemoval(request.member());
    }
    return grpc::Status::OK;
  }

  grpc::Status Report(grpc::ServerContext* context, const v1::ReportRequest* request,
                      v1::ReportReply* /*reply*/) override {
    if (grpc::Status denied = RequireName(*context, request->name()); !denied.ok()) return denied;
    const std::lock_guard lock(mutex_);
    const absl::Status status = core_->Report(*request);
    // Whoever waits for the result hears first. The agents have nothing left to do, and hear at the
    // next tick.
    model::HasEnded(core_->newest().state()) ? changed_.notify_all() : Announce();
    return rpc::ToGrpc(status);
  }

  // Without the lock held.
  grpc::Status Admit(const grpc::ServerContext& context) {
    grpc::Status status = rpc::Admit(context, options_.security);
    if (status.error_code() != grpc::StatusCode::PERMISSION_DENIED) return status;
    const std::string name = CallerOf(context).value_or(rpc::Caller()).name;
    const std::lock_guard lock(mutex_);
    revoked_.insert(name);
    ForgetRemoval(name);
    core_->NoteRefusal(name, rpc::PeerHost(context), "its certificate is revoked");
    return status;
  }

  // With the lock held. A site that is refused as revoked stops, and needs no telling.
  void ForgetRemoval(const std::string& name) {
    v1::Member member;
    member.set_name(name);
    core_->ToldOfRemoval(member);
  }

  std::optional<rpc::Caller> CallerOf(const grpc::ServerContext& context) const {
    return rpc::CallerOf(context, options_.security);
  }

  // Admits a caller that has this right.
  grpc::Status Require(const grpc::ServerContext& context, const absl::Status& right) {
    if (grpc::Status denied = Admit(context); !denied.ok()) return denied;
    if (!right.ok()) options_.log(Level::kWarning, "refused a call: " + MessageOf(right));
    return rpc::ToGrpc(right);
  }

  grpc::Status RequireName(const grpc::ServerContext& context, const std::string& name) {
    return Require(context, rpc::MayActAs(CallerOf(context), name));
  }

  // An agent that listens on every interface is reached where it calls from.
  absl::StatusOr<std::string> UsableAddress(const grpc::ServerContext& context,
                                            const v1::Member& member) const {
    if (member.address() == network::RelayAddress(member.name())) return member.address();
    WALKMAN_ASSIGN_OR_RETURN(rpc::Address address,
                             rpc::Address::Parse(member.address(), "the agent's address"));
    if (address.path.empty() && address.port == 0) return BadInput("the agent's port is 0");
    if (address.IsWildcard()) {
      address.host = rpc::PeerHost(context);
      if (address.host.empty())
        return BadInput("the agent's address is a wildcard; give --advertise");
    }
    if (!options_.security.Allow(address, "").ok()) {
      return BadInput("the agent's address ", address.Text(),
                      " is not loopback, and the coordinator has neither --certs nor --insecure");
    }
    return address.Text();
  }

  static grpc::Status Stopping() {
    return {grpc::StatusCode::UNAVAILABLE, "the coordinator is stopping"};
  }

  template <typename Action>
  std::invoke_result_t<Action> Change(const Action& action) {
    const std::lock_guard lock(mutex_);
    auto result = action();
    Announce();
    return result;
  }

  // With the lock held.
  void Announce() {
    if (std::exchange(announced_, core_->version()) == core_->version()) return;
    changed_.notify_all();
    ordered_.notify_all();
  }

  const Options options_;
  const Clock clock_{};
  std::unique_ptr<Storage> storage_;

  std::mutex mutex_;
  std::condition_variable changed_;
  std::condition_variable ordered_;  // The same, for the agents' calls.
  std::unique_ptr<Coordinator> core_;
  uint64_t announced_ = 0;
  bool stopping_ = false;
  // Names that have called with a revoked certificate, and with no other since.
  std::set<std::string> revoked_;

  std::optional<RelayServer> relay_;
  std::unique_ptr<rpc::Server> server_;
  std::thread ticker_;
};

}  // namespace

absl::StatusOr<std::unique_ptr<CoordinatorServer>> CoordinatorServer::Start(Options options) {
  auto service = std::make_unique<CoordinatorService>(std::move(options));
  WALKMAN_RETURN_IF_ERROR(service->Listen());
  return service;
}

}  // namespace walkman::coordinator
