#include "agent/server/agent_server.h"

#include <grpcpp/alarm.h>

#include <algorithm>
#include <deque>
#include <random>
#include <variant>

#include "agent/server/coordinator_link.h"
#include "agent/server/courier.h"
#include "agent/server/notary.h"
#include "agent/server/stand_in.h"
#include "agent/site_worker.h"
#include "base/text.h"
#include "model/result/result.h"
#include "network/members.h"
#include "rpc/event.h"
#include "rpc/rights.h"
#include "rpc/runtime.h"
#include "rpc/server.h"
#include "walkman/v1/agent.grpc.pb.h"

namespace walkman::agent {
namespace {

using protocol::Board;
using protocol::Node;

constexpr double kHandOverSeconds = 2;
constexpr double kHandOverPoll = 0.01;
constexpr double kRevocationPoll = 1;  // So that an idle agent also hangs up on who is revoked.

// A token may outrun the coordinator's orders. Waiting for those saves its sender a round trip.
constexpr double kEarlySeconds = 0.25;
constexpr size_t kMostEarlyTokens = 32;

// ReceiveToken is served on the Node's thread; the rest from the Board, on gRPC's threads.
class AgentService final : public v1::Agent::WithAsyncMethod_ReceiveToken<v1::Agent::Service> {
 public:
  AgentService(const Board& board, const LinkBoard& links, const AgentServer::Options& options)
      : board_(board), links_(links), options_(options) {}

  grpc::Status Probe(grpc::ServerContext* context, const v1::ProbeRequest* request,
                     v1::ProbeReply* reply) override {
    if (grpc::Status denied = rpc::Admit(*context, security_); !denied.ok()) return denied;
    *reply = board_.Probe(request->task());
    return grpc::Status::OK;
  }

  grpc::Status GetStatus(grpc::ServerContext* context, const v1::AgentStatusRequest* /*request*/,
                         v1::AgentStatus* reply) override {
    if (grpc::Status denied = rpc::Admit(*context, security_); !denied.ok()) return denied;
    *reply = StatusOf(board_, security_);
    if (!rpc::MayRead(rpc::CallerOf(*context, security_), board_.Record()).ok()) {
      reply->clear_tasks();
      reply->clear_fingerprint();
    }
    links_.AddTo(*reply);
    reply->set_relayed(!options_.listen);
    if (const auto own = security_.Own())
      reply->set_certificate_days_left(DaysBetween(Clock().Wall(), own->expires));
    return grpc::Status::OK;
  }

  grpc::Status GetResult(grpc::ServerContext* context, const v1::AgentResultRequest* /*request*/,
                         v1::Result* reply) override {
    if (grpc::Status denied = rpc::Admit(*context, security_); !denied.ok()) return denied;
    const v1::JobRecord record = board_.Record();
    absl::Status readable = rpc::MayRead(rpc::CallerOf(*context, security_), record);
    readable.Update(
        rpc::MayRead(rpc::Caller{options_.site.name}, record));  // Else it has no figures.
    if (!readable.ok()) return rpc::ToGrpc(readable);
    *reply = model::MakeResult(record);
    return grpc::Status::OK;
  }

 private:
  const Board& board_;
  const LinkBoard& links_;
  const AgentServer::Options& options_;
  const rpc::Security& security_ = options_.security;
};

uint64_t DrawLife() {
  std::random_device source;
  return (uint64_t{source()} << 32 | source()) | 1;
}

std::shared_ptr<AuditLog> AuditLogFor(const AgentServer::Options& options) {
  if (options.audit_log.empty()) return nullptr;
  return std::make_shared<AuditLog>(options.audit_log, options.site.name, options.log);
}

// As an Event, it is the wake-up that other threads send after filling the inbox.
class AgentLoop final : public AgentServer, public rpc::Event {
 public:
  AgentLoop(Options options, std::unique_ptr<Storage> storage,
            const std::shared_ptr<masks::Keyring>& keyring)
      : options_(std::move(options)),
        storage_(std::move(storage)),
        key_(keyring ? std::optional(keyring->key()) : std::nullopt),
        audit_(AuditLogFor(options_)),
        node_(std::make_unique<SiteWorker>(options_.site, keyring, audit_), life_, clock_,
              storage_.get(), options_.log) {}

  ~AgentLoop() override {
    if (server_ == nullptr) return;
    if (link_) link_->Close();
    if (tunnel_) tunnel_->Detach();
    closed_ = true;
    server_->Shutdown();
    queue_->Shutdown();
    void* tag = nullptr;
    for (bool ok = false; queue_->Next(&tag, &ok);) static_cast<rpc::Event*>(tag)->Fire(false);
  }

  absl::Status Listen() {
    WALKMAN_RETURN_IF_ERROR(node_.Load());
    std::optional<rpc::Address> inner;
    if (options_.security.certified()) inner = rpc::Address::Inner();
    WALKMAN_ASSIGN_OR_RETURN(server_, rpc::Server::Start({options_.listen,
                                                          inner,
                                                          options_.security,
                                                          {&service_},
                                                          v1::Agent::service_full_name(),
                                                          &queue_,
                                                          nullptr,
                                                          options_.log}));
    if (inner) {
      WALKMAN_ASSIGN_OR_RETURN(tunnel_, rpc::Tunnel::Make(life_, *inner, *queue_));
    }
    courier_.emplace(node_,
                     Courier::Options{options_.security, tunnel_.get(), links_, options_.log},
                     clock_, *queue_);
    return absl::OkStatus();
  }

  absl::Status Run() override {
    options_.log(Level::kInfo,
                 options_.listen
                     ? "listening at " + address().Text()
                     : "listening on no port; neighbours come through the coordinator's relay");
    StandIn stand_in(*queue_);
    if (tunnel_) tunnel_->SetPoller([&] { stand_in.Glance(); });
    Arrival::Await(*this);
    v1::State_descriptor();  // Protobuf builds its tables on first use, which would delay a job.
    Register();
    node_.Resume();
    while (true) {
      const double now = clock_.Steady();
      courier_->Expire(now);
      AnswerEarly(leave_by_ ? HUGE_VAL : now);
      Flush();
      double wake = std::min(node_.NextWake(), courier_->NextExpiry());
      if (options_.security.revocations) wake = std::min(wake, now + kRevocationPoll);
      if (!early_.empty()) wake = std::min(wake, early_.front().first);
      if (leave_by_) {
        if (now >= *leave_by_ || !(node_.Holding() || link_->reporting())) break;
        wake = std::min(wake, now + kHandOverPoll);
      }
      stand_in.FireNext(wake - now);
    }
    node_.Save();
    closed_ = true;
    if (tunnel_) tunnel_->SetPoller(nullptr);
    courier_->Abandon();
    const std::lock_guard lock(inbox_mutex_);
    return *dismissal_;
  }

  void Stop() override { Dismiss(absl::OkStatus()); }

  const rpc::Address& address() const override { return server_->address(); }

 private:
  // What the Node never sees but the audit log must: orders that newer ones have replaced, or the
  // result of a job that ended between two orders.
  using Bygone = std::variant<v1::JobRecord, v1::Result>;

  // One ReceiveToken call, from being awaited to being answered.
  class Arrival final : public rpc::Event {
   public:
    static void Await(AgentLoop& loop) {
      auto* next = new Arrival(loop);
      loop.service_.RequestReceiveToken(&next->context_, &next->token_, &next->responder_,
                                        loop.queue_.get(), loop.queue_.get(),
                                        static_cast<rpc::Event*>(next));
    }

    void Fire(bool ok) override {
      if (!ok || answered_) {
        delete this;
        return;
      }
      if (loop_.leave_by_ || loop_.node_.Knows(token_.task()) ||
          loop_.early_.size() >= kMostEarlyTokens) {
        Answer();
      } else {
        loop_.early_.emplace_back(loop_.clock_.Steady() + kEarlySeconds, this);
      }
      Await(loop_);
    }

    void Answer() {
      const absl::StatusOr<v1::TokenReceipt> receipt = Receive();
      // Forwarding first takes the acknowledgement off the token's path.
      if (!loop_.closed_) loop_.Flush();
      answered_ = true;
      if (receipt.ok()) {
        responder_.Finish(*receipt, grpc::Status::OK, static_cast<rpc::Event*>(this));
      } else {
        responder_.FinishWithError(rpc::ToGrpc(receipt.status()), static_cast<rpc::Event*>(this));
      }
    }

   private:
    explicit Arrival(AgentLoop& loop) : loop_(loop) {}

    absl::StatusOr<v1::TokenReceipt> Receive() {
      const rpc::Security& security = loop_.options_.security;
      // To its sender this is a link that is down, and no fault of the token's that would end the
      // job.
      if (const grpc::Status admitted = rpc::Admit(context_, security); !admitted.ok())
        return absl::UnavailableError(admitted.error_message());
      if (loop_.leave_by_) return absl::UnavailableError("the agent is stopping");
      const std::optional<rpc::Caller> caller = rpc::CallerOf(context_, security);
      if (!caller) return loop_.node_.Receive(std::move(token_), std::nullopt);
      WALKMAN_RETURN_IF_ERROR(rpc::MayActAs(caller, caller->name));
      const bool relayed = context_.peer().starts_with("unix-abstract:");
      return loop_.node_.Receive(std::move(token_), caller->name, relayed);
    }

    AgentLoop& loop_;
    grpc::ServerContext context_;
    v1::Token token_;
    grpc::ServerAsyncResponseWriter<v1::TokenReceipt> responder_{&context_};
    bool answered_ = false;
  };

  // Starts the link to the coordinator, whose threads fill the inbox.
  void Register() {
    v1::Member member;
    member.set_name(options_.site.name);
    member.set_address(options_.listen ? options_.advertise.value_or(address()).Text()
                                       : network::RelayAddress(member.name()));
    member.set_life(life_);
    const auto on_assignment = [this](std::vector<v1::Result> missed, v1::Assignment assignment) {
      const std::lock_guard lock(inbox_mutex_);
      if (audit_ && orders_ && orders_->has_record())
        bygones_.emplace_back(std::move(*orders_->mutable_record()));
      for (v1::Result& result : missed) bygones_.emplace_back(std::move(result));
      orders_ = std::move(assignment);
      Wake();
    };
    const auto on_dismissal = [this](const absl::Status& status) {
      if (status.ok())
        options_.log(Level::kInfo,
                     "removed from the network by the operator; started again, it would rejoin");
      Dismiss(status);
    };
    const auto on_neighbours = [this](std::vector<v1::Member> neighbours) {
      const std::lock_guard lock(inbox_mutex_);
      neighbours_ = std::move(neighbours);
      Wake();
    };
    link_.emplace(
        CoordinatorLink::Options{
            options_.coordinator, options_.security, member, options_.log, on_assignment,
            on_dismissal, key_,
            audit_ ? std::optional(CoordinatorLink::SeenJob::Of(audit_->last_line()))
                   : std::nullopt,
            options_.proxy, tunnel_.get(), links_, on_neighbours},
        node_.board(), *queue_);
  }

  // Makes Run return `status`, unless it has a reason already. Thread-safe.
  void Dismiss(const absl::Status& status) {
    const std::lock_guard lock(inbox_mutex_);
    if (!dismissal_) dismissal_ = status;
    Wake();
  }

  // With the inbox locked.
  void Wake() {
    if (alarm_) return;
    alarm_.emplace().Set(queue_.get(), gpr_inf_past(GPR_CLOCK_MONOTONIC),
                         static_cast<rpc::Event*>(this));
  }

  void Fire(bool /*ok*/) override {
    std::optional<v1::Assignment> orders;
    std::vector<Bygone> bygones;
    {
      const std::lock_guard lock(inbox_mutex_);
      alarm_.reset();
      orders.swap(orders_);
      bygones.swap(bygones_);
      if (neighbours_) courier_->Check(*std::exchange(neighbours_, std::nullopt));
      if (dismissal_ && !leave_by_) {
        leave_by_ = clock_.Steady() + kHandOverSeconds;
        node_.Hurry();
      }
    }
    if (!orders || closed_) return;
    for (const Bygone& bygone : bygones) {
      const auto* record = std::get_if<v1::JobRecord>(&bygone);
      record != nullptr ? audit_->Follow(*record) : audit_->CatchUp(std::get<v1::Result>(bygone));
    }
    node_.Assign(*std::move(orders));
    AnswerEarly(HUGE_VAL);
  }

  // Answers the early tokens whose wait is up by this time.
  void AnswerEarly(double by) {
    for (; !early_.empty() && early_.front().first <= by; early_.pop_front()) {
      early_.front().second->Answer();
    }
  }

  // Makes the calls and reports that the Node has due.
  void Flush() {
    Node::Effects effects = node_.Poll();
    for (Node::Call& call : effects.calls) courier_->Send(std::move(call));
    for (v1::Outcome& outcome : effects.outcomes) link_->Report(std::move(outcome));
  }

  const Options options_;
  const uint64_t life_ = DrawLife();
  const Clock clock_{};
  std::unique_ptr<Storage> storage_;
  const std::optional<v1::MaskKey> key_;
  const std::shared_ptr<AuditLog> audit_;  // Null without --audit-log.
  Node node_;
  LinkBoard links_;
  AgentService service_{node_.board(), links_, options_};
  std::unique_ptr<rpc::Tunnel> tunnel_;  // Null without certificates.
  std::unique_ptr<grpc::ServerCompletionQueue> queue_;
  std::unique_ptr<rpc::Server> server_;
  std::optional<Courier> courier_;
  std::deque<std::pair<double, Arrival*>> early_;  // With the time at which each is refused.
  std::optional<double> leave_by_;
  bool closed_ = false;

  std::mutex inbox_mutex_;
  std::optional<v1::Assignment> orders_;  // Only the newest matter.
  std::vector<Bygone> bygones_;           // From before those, oldest first.
  std::optional<std::vector<v1::Member>> neighbours_;
  std::optional<absl::Status> dismissal_;
  std::optional<grpc::Alarm> alarm_;

  std::optional<CoordinatorLink> link_;
};

}  // namespace

absl::StatusOr<std::unique_ptr<AgentServer>> AgentServer::Open(Options options) {
  WALKMAN_RETURN_IF_ERROR(Check(options));
  std::unique_ptr<Storage> storage;
  if (!options.state_dir.empty()) {
    WALKMAN_ASSIGN_OR_RETURN(storage, OpenStateFolder(options.state_dir));
  }
  if (!options.audit_log.empty()) WALKMAN_RETURN_IF_ERROR(AuditLog::Check(options.audit_log));
  std::shared_ptr<masks::Keyring> keyring;
  if (options.makes_key) {
    WALKMAN_ASSIGN_OR_RETURN(masks::Keyring made,
                             masks::Keyring::Make(options.site.name, NotaryFor(options.security)));
    keyring = std::make_shared<masks::Keyring>(std::move(made));
  }
  auto loop = std::make_unique<AgentLoop>(std::move(options), std::move(storage), keyring);
  WALKMAN_RETURN_IF_ERROR(loop->Listen());
  return loop;
}

}  // namespace walkman::agent
